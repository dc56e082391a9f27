import { expect, test } from "vitest";
import { beginLife, endingOf, killTimeOf, phaseOf, stepLife } from "./life.js";

const failure = { version: 1, exitCode: 1, lines: ["it broke"] };
const holderOf = (id, kind = "run") => ({ id, kind, process: { pid: 1, start: id } });
const crash = { op: "exited", exitCode: 7, failure };
const retried = [crash, "stopped", "pause-ended"];

/** Feeds the inputs in turn; a number sets the clock. Returns the life, and the last input's actions. */
function play(inputs, policy = { restart: "on-failure", maxRestarts: 1 }) {
  let now = 1000;
  let [life, actions] = beginLife(holderOf("first"), now);
  for (const input of inputs) {
    if (typeof input === "number") now = input;
    else [life, actions] = stepLife(life, typeof input === "string" ? { op: input } : input, policy, now);
  }
  return { life, actions };
}

const record = (event) => ({ type: "record", event: `service.${event}` });
const failing = [record("failed"), { type: "save-failure", failure }, { type: "stop" }];

test("a first start that fails is not tried again, whatever the policy", () => {
  expect(play([{ op: "start-failed", failure }], { restart: "always", maxRestarts: 5 }).actions).toEqual(failing);
});

test("a crash is recorded with its exit code", () => {
  expect(play(["started", crash]).actions).toEqual([{ ...record("exited"), exitCode: 7 }, { type: "stop" }]);
});

test("a minute of uptime, or a restart by the user, starts the count of restarts again", () => {
  const restart = [{ op: "restart", wipe: false }, "stopped", "started"];
  expect(phaseOf(play(["started", ...retried, "started", 60_999, crash]).life)).toBe("failed");
  expect(phaseOf(play(["started", ...retried, "started", 61_000, crash]).life)).toBe("starting");
  expect(phaseOf(play(["started", ...retried, "started", ...restart, crash]).life)).toBe("starting");
});

test("a restart that overtakes a reset still wipes the data, and the next one does not", () => {
  const [reset, restart] = [true, false].map((wipe) => ({ op: "restart", wipe }));
  const both = ["started", reset, restart, "stopped"];
  expect(play(both).actions).toEqual([record("stopped"), record("starting"), { type: "start", wipe: true }]);
  expect(play([...both, "wiped", "started", restart, "stopped"]).actions.at(-1)).toEqual({
    type: "start",
    wipe: false,
  });
});

test("a stop during a start cancels it, and remembers who asked", () => {
  const { life, actions } = play([{ op: "stop", by: ["second"] }]);
  expect([endingOf(life), actions]).toEqual([{ type: "stop", by: ["second"] }, [{ type: "cancel-start" }]]);
  expect(endingOf(play([{ op: "release", id: "first" }]).life)).toEqual({ type: "stop", by: [] });
});

test("a lost network and a stop that fails both end the service", () => {
  expect(play(["started", { op: "network-lost", failure }]).actions).toEqual(failing);
  expect(play(["started", crash, { op: "stop-failed", failure }]).actions).toEqual(failing);
});

test("holding twice counts once", () => {
  expect(play([{ op: "hold", holder: holderOf("first") }]).life.holders).toEqual([holderOf("first")]);
});

test.each(["started", "stopped", "pause-ended"])("%s changes nothing while the service is ready", (op) => {
  expect(play(["started", op])).toEqual({ life: play(["started"]).life, actions: [] });
});

const stop = { op: "stop", by: [] };
const checked = (...dead) => ({ op: "holders-checked", dead });
const heldBy = (kind) => ({ op: "hold", holder: holderOf(kind, kind) });

test.each([
  ["a service that is not being stopped has none", [], Infinity],
  ["a stop has its grace period", [checked(), stop, checked()], 11_000],
  ["a hurry ends it", [stop, 4000, "hurry", checked()], 4000],
  ["a hurry leaves a quarter of a second", [stop, "hurry"], 1250],
  ["a holder's death cuts it short", [checked("first")], 3500],
  ["the first death counts", [heldBy("service"), checked("first"), 2000, checked("service")], 3500],
  ["another run's hold restores it", [heldBy("service"), heldBy("run"), checked("first"), stop], 11_000],
  ["a pin restores it", ["pin", checked("first"), stop], 11_000],
  ["a service's hold does not restore it", [heldBy("service"), checked("first"), checked(), stop], 3500],
])("the time of SIGKILL: %s", (_rule, inputs, expected) => {
  expect(killTimeOf(play(["started", ...inputs]).life, 10_000)).toBe(expected);
});
