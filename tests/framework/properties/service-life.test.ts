import fc from "fast-check";
import { expect, test } from "vitest";
import { beginLife, endingOf, killTimeOf, phaseOf, stepLife } from "../../../src/kernel/services/life.js";

const GRACE_MS = 10_000;
const failure = { version: 1, exitCode: 1, lines: ["it broke"] };
const holderOf = (id) => ({ id, kind: id === "api" ? "service" : "run", process: { pid: 1, start: id } });
const id = fc.constantFrom("first", "second", "api");

const request = fc.oneof(
  { weight: 3, arbitrary: id.map((name) => ({ op: "hold", holder: holderOf(name) })) },
  { weight: 2, arbitrary: fc.record({ op: fc.constant("restart"), wipe: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ op: fc.constant("release"), id }) },
  { weight: 2, arbitrary: fc.record({ op: fc.constant("holders-checked"), dead: fc.array(id, { maxLength: 1 }) }) },
  fc.constantFrom(
    { op: "pin" },
    { op: "pin" },
    { op: "hurry" },
    { op: "stop", by: ["first"] },
    { op: "network-lost", failure },
  ),
);
/** Either somebody asks for something, or the machine answers what the keeper is waiting for, well or badly. */
const move = fc.record({
  ms: fc.constantFrom(0, 1, 300, 70_000),
  request: fc.option(request, { freq: 2 }).chain((asked) => fc.constantFrom(asked, null)),
  goesWell: fc.constantFrom(true, true, true, false),
});
const policy = fc.record({ restart: fc.constantFrom("no", "on-failure", "always"), maxRestarts: fc.nat(3) });

/** Plays the keeper, with its own account of the server and the holders, and checks each step against that. */
class Machine {
  now = 0;
  /** The one start, stop or pause that is under way. */
  pending;
  hasServer = false;
  finishes = 0;
  events = [];
  saved = [];
  holders = new Set(["first"]);
  isPinned = false;
  owesWipe = false;

  constructor(policy) {
    this.policy = policy;
    this.take(beginLife(holderOf("first"), 0));
  }

  take([life, actions]) {
    this.life = life;
    for (const action of actions) {
      expect(this.finishes).toBe(0);
      if (action.type === "record") this.events.push(action.event.replace("service.", ""));
      if (action.type === "save-failure") this.saved.push(action.failure);
      if (action.type === "cancel-start") expect(this.pending.type).toBe("start");
      if (action.type === "cancel-pause") expect(this.pending.type).toBe("pause");
      if (action.type === "cancel-pause") this.pending = undefined;
      if (action.type === "finish") this.finishes++;
      if (["start", "pause", "finish"].includes(action.type)) expect(this.hasServer).toBe(false);
      if (["start", "stop", "pause", "finish"].includes(action.type)) expect(this.pending).toBeUndefined();
      if (["start", "stop", "pause"].includes(action.type)) this.pending = { ...action, at: this.now };
      if (action.type === "start") expect([action.wipe, endingOf(life)]).toEqual([this.owesWipe, undefined]);
      if (action.type === "start") this.hasServer = true;
    }
  }

  feed(input) {
    const before = structuredClone(this.life);
    const ending = endingOf(before);
    if (input.op === "hold" && ending === undefined) this.holders.add(input.holder.id);
    if (input.op === "pin") this.isPinned = true;
    if (input.op === "restart") this.owesWipe ||= input.wipe;
    for (const gone of input.dead ?? [input.id]) this.holders.delete(gone);
    const given = this.life;
    this.take(stepLife(given, input, this.policy, this.now));

    expect(given).toEqual(before);
    expect(new Set(this.life.holders.map((holder) => holder.id))).toEqual(this.holders);
    const isWanted = this.isPinned || this.holders.size > 0;
    const phase = phaseOf(this.life);
    if (ending !== undefined && input.op !== "stop-failed") expect(endingOf(this.life)).toEqual(ending);
    if (ending === undefined) expect(phase === "stopping").toBe(input.op === "stop" || !isWanted);
    if (phase === "ready") expect([this.hasServer, this.pending, this.owesWipe]).toEqual([true, undefined, false]);
    else expect(this.pending === undefined).toBe(this.finishes === 1);
    if (this.pending?.type === "stop") {
      const grace = killTimeOf(this.life, GRACE_MS) - this.pending.at;
      expect(grace >= 250 && grace <= GRACE_MS).toBe(true);
    }
  }

  answer(goesWell) {
    const { type, wipe } = this.pending ?? {};
    if (wipe && goesWell) {
      this.pending.wipe = this.owesWipe = false;
      return this.feed({ op: "wiped" });
    }
    this.pending = undefined;
    if (type === "stop") this.hasServer = false;
    if (type === "start") this.feed(goesWell ? { op: "started" } : { op: "start-failed", failure });
    else if (type === "stop") this.feed(goesWell ? { op: "stopped" } : { op: "stop-failed", failure });
    else if (type === "pause") this.feed({ op: "pause-ended" });
    else this.feed({ op: "exited", exitCode: goesWell ? 0 : 1, failure });
  }
}

test("in any order of requests and mishaps, one server runs while it is wanted, and a stop leaves none", () => {
  fc.assert(
    fc.property(policy, fc.array(move, { maxLength: 40, size: "max" }), (chosen, moves) => {
      const machine = new Machine(chosen);
      for (const { ms, request: asked, goesWell } of moves) {
        machine.now += ms;
        if (asked === null) machine.answer(goesWell);
        else machine.feed(asked);
      }
      machine.feed({ op: "stop", by: [] });
      for (let answers = 0; answers < 3 && machine.finishes === 0; answers++) machine.answer(true);
      expect([machine.finishes, machine.hasServer]).toEqual([1, false]);
      expect(machine.events.join(" ")).toMatch(
        /^starting( ready( exited)?)?(( stopped)? starting( ready( exited)?)?)* (stopped|failed)$/,
      );
      expect(machine.saved).toEqual(machine.events.at(-1) === "failed" ? [failure] : []);
      expect(phaseOf(machine.life)).toBe(machine.saved.length > 0 ? "failed" : "stopping");
    }),
    { seed: 12, numRuns: 400 },
  );
});

test("a server that keeps crashing is started again maxRestarts times, with pauses that double", () => {
  fc.assert(
    fc.property(fc.nat(9), fc.array(fc.boolean(), { minLength: 9, maxLength: 9 }), (maxRestarts, becomesReady) => {
      const machine = new Machine({ restart: "on-failure", maxRestarts });
      const pauses = [];
      machine.answer(true);
      while (machine.finishes === 0) {
        const { type, ms } = machine.pending ?? {};
        if (type === "pause") pauses.push(ms);
        machine.answer(type === "stop" || (type === "start" && becomesReady[pauses.length - 1]));
      }
      expect(pauses).toEqual([100, 200, 400, 800, 1600, 3200, 5000, 5000, 5000].slice(0, maxRestarts));
      expect(machine.events.at(-1)).toBe("failed");
    }),
    { seed: 12, numRuns: 40 },
  );
});
