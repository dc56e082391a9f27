import { describe, expect, test } from "vitest";
import { refusal } from "../../../tests/framework/refusal.js";
import { isEphemeral, planRun, planServiceStart, wantsFreshData } from "./plan.js";

const unit = (name: string, more = {}) => ({ name, taskId: name, phase: "main", needs: [], services: [], ...more });
const ASSETS = {
  model: {
    services: {
      db: { needs: [], after: [], enable: true },
      api: { needs: ["db"], after: ["build"], enable: true },
      off: { needs: [], after: [], enable: false },
    },
    tasks: {
      build: { maxAttempts: 3, retryBackoffSec: [2], ephemeral: true },
      seed: { freshData: true },
      e2e: {},
    },
    workflows: {
      ci: { maxWorkers: 3, execution: { parallel: true, failFast: false, ephemeral: true } },
      serial: { maxWorkers: 0, execution: { parallel: false, failFast: true, freshData: true } },
    },
  },
  executionGraph: {
    tasks: {
      build: unit("build"),
      seed: unit("seed", { services: ["db"] }),
      e2e: unit("e2e", { needs: ["seed", "build"], services: ["api"] }),
      legacy: unit("legacy", { services: ["off"] }),
    },
    workflows: {
      ci: [
        unit("fetch", { phase: "pre" }),
        unit("build"),
        unit("seed"),
        unit("e2e", { needs: ["build"], services: ["api"] }),
        unit("tidy", { phase: "post" }),
      ],
      serial: [unit("build")],
    },
  },
};
const [task, workflow] = ["task", "workflow"].map((kind) => (id: string) => ({ kind, id }));
const REQUEST = { excluded: [], holds: () => true, only: [], forceParallel: false, variables: {}, processors: () => 8 };
const plan = (target, more = {}) => planRun(ASSETS, { ...REQUEST, target, ...more });
const namesIn = ({ units }) => units.map(({ name }) => name);

test("a task's plan holds the tasks that it needs, and their services with what those need", () => {
  const once = { skip: null, maxAttempts: 1, retryBackoffSec: [] };
  expect(plan(task("e2e"))).toEqual({
    target: task("e2e"),
    units: [
      unit("build", { skip: null, maxAttempts: 3, retryBackoffSec: [2] }),
      unit("seed", { ...once, services: ["db"] }),
      unit("e2e", { ...once, needs: ["seed", "build"], services: ["api", "db"] }),
    ],
    workers: 1,
    failFast: true,
    services: ["db", "api"],
    startAfter: { api: ["build"] },
  });
});

test("a task that shares its id with a workflow takes none of that workflow's settings", () => {
  const assets = { ...ASSETS, executionGraph: { tasks: { ci: unit("ci") } } };
  expect(planRun(assets, { ...REQUEST, target: task("ci") })).toMatchObject({ workers: 1, failFast: true });
});

test("a skipped unit's services are not started", () => {
  const { units, ...rest } = plan(workflow("ci"), { excluded: ["api"] });
  expect(units.map(({ skip }) => skip)).toEqual([null, null, null, "service-excluded", null]);
  expect(rest).toEqual({ target: workflow("ci"), workers: 3, failFast: false, services: [] });
});

test("a disabled service is refused", () => {
  expect(refusal(() => plan(task("legacy")))).toEqual([
    3,
    'service "off" is disabled. Set services.off.enable, or leave it out with --exclude-services off.',
  ]);
});

test("a run that starts services runs the given tasks one by one", () => {
  const started = planServiceStart(ASSETS, task("start"), ["api"], ["build"]);
  expect(namesIn(started)).toEqual(["build"]);
  expect(started).toMatchObject({ services: ["api", "db"], workers: 1, failFast: true });
});

describe("workers", () => {
  test.each([
    ["ci", {}, false, 3],
    ["ci", { CI_MAX_WORKERS: "2" }, false, 2],
    ["ci", { CI_MAX_WORKERS: "10" }, false, 3],
    ["ci", { NIXFIED_CI_MAX_WORKERS: "2", CI_MAX_WORKERS: "1" }, false, 2],
    ["ci", { NIXFIED_CI_MAX_WORKERS: "", CI_MAX_WORKERS: "1" }, false, 1],
    ["ci", { NIXFIED_WORKFLOW_PARALLEL: "0" }, true, 1],
    ["serial", { NIXFIED_WORKFLOW_PARALLEL: "1" }, false, 1],
    ["serial", {}, true, 8],
  ])("%s with %j, forced to be parallel: %s, gets %i", (id, variables, forceParallel, workers) => {
    expect(plan(workflow(id), { variables, forceParallel }).workers).toBe(workers);
  });

  test.each(["0", "1.5", "+2", "2 ", "many"])("a cap of %j is refused", (value) => {
    expect(refusal(() => plan(workflow("ci"), { variables: { CI_MAX_WORKERS: value } }))).toEqual([
      2,
      `CI_MAX_WORKERS must be a whole number above 0, not "${value}"`,
    ]);
  });

  test("NIXFIED_WORKFLOW_PARALLEL is 0 or 1", () => {
    expect(refusal(() => plan(workflow("ci"), { variables: { NIXFIED_WORKFLOW_PARALLEL: "2" } }))).toEqual([
      2,
      'NIXFIED_WORKFLOW_PARALLEL must be 0 (serial) or 1 (as declared), not "2"',
    ]);
  });
});

describe("a part of a workflow", () => {
  test("--only keeps what the unit needs, and the pre-run and post-run tasks", () => {
    expect(namesIn(plan(workflow("ci"), { only: ["e2e"] }))).toEqual(["fetch", "build", "e2e", "tidy"]);
  });

  test("a shard runs the pre-run and post-run tasks only if it has a unit", () => {
    const shards = [1, 2, 3].map((index) => plan(workflow("ci"), { shard: { index, count: 3 } }));
    expect(shards.map(namesIn)).toEqual([["fetch", "build", "e2e", "tidy"], ["fetch", "seed", "tidy"], []]);
    expect(shards[1].shard).toEqual({ index: 2, count: 3, of: ["build", "seed", "e2e"] });
  });

  test.each([
    [workflow("ci"), { only: ["seed", "biuld"] }, '--only: unknown unit "biuld"; did you mean "build"?'],
    [task("e2e"), { only: ["seed"] }, "--only picks units of a workflow, but e2e is a task"],
    [task("e2e"), { shard: { index: 1, count: 2 } }, "--shard splits the units of a workflow, but e2e is a task"],
  ])("%j with %j is refused", (target, more, line) => {
    expect(refusal(() => plan(target, more))).toEqual([2, line]);
  });
});

test.each([
  [task("build"), [], true, false],
  [task("e2e"), [], false, true],
  [task("legacy"), [], false, false],
  [workflow("ci"), [], true, true],
  [workflow("ci"), ["e2e"], true, false],
  [workflow("serial"), [], false, true],
])("%j with --only %j runs in a copy: %s, and on fresh data: %s", (target, only, inCopy, isFresh) => {
  expect([isEphemeral(ASSETS, target), wantsFreshData(ASSETS, { target, only })]).toEqual([inCopy, isFresh]);
});
