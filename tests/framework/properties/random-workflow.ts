import fc from "fast-check";
import { compileModel, publishAssets } from "../../../src/compiler/compile.js";
import { conditionHolds, excludedServices } from "../../../src/kernel/runs/exclusion.js";
import { planRun } from "../../../src/kernel/runs/plan.js";
import { readAssets } from "../../../src/runtime/workspace/assets.js";

/** Under `npm run mutate`, a failure is not shrunk: that it fails is all that counts. */
export const seeded = (numRuns: number) => ({
  seed: Number(process.env.SEED ?? 1),
  numRuns,
  endOnFailure: "STRYKER_MUTATOR_WORKER" in process.env,
});

const SERVICES = ["db", "cache", "api", "web"];
const seldom = (items) => fc.oneof({ arbitrary: fc.constant([]), weight: 3 }, fc.subarray(items, { maxLength: 2 }));
const rarely = fc.integer({ min: 0, max: 6 }).map((roll) => roll === 6);

const unit = fc.record({
  needs: fc.array(fc.nat(), { maxLength: 3 }),
  locks: seldom(["x", "y"]),
  taskLocks: seldom(["x", "z"]),
  services: seldom(SERVICES),
  taskServices: seldom(SERVICES),
  isConditionFalse: rarely,
  fails: rarely,
  maxAttempts: fc.integer({ min: 1, max: 3 }),
});

/** A graph whose names are in no relation to its order. */
export const randomWorkflow = fc
  .record({
    units: fc.array(unit, { minLength: 1, maxLength: 14, size: "max" }),
    names: fc.shuffledSubarray([..."abcdefghijklmn"], { minLength: 14 }),
    serviceNeeds: fc.tuple(...SERVICES.map((_, index) => fc.subarray(SERVICES.slice(0, index)))),
    excluded: fc.subarray(SERVICES, { maxLength: 1 }),
    workers: fc.integer({ min: 1, max: 4 }),
    failFast: fc.boolean(),
    hasPreRun: fc.boolean(),
  })
  .map(({ units, names, serviceNeeds, ...rest }) => ({
    ...rest,
    serviceNeeds: Object.fromEntries(SERVICES.map((name, index) => [name, serviceNeeds[index]])),
    units: units.map((entry, index) => ({
      ...entry,
      name: names[index],
      needs: index === 0 ? [] : [...new Set(entry.needs.map((pick) => names[pick % index]))],
    })),
  }));

/** Through the real compiler, leaving services out by the flag or in the graph. */
export function planOf(workflow, way: "flag" | "graph" = "flag") {
  const byName = (entry) => Object.fromEntries(workflow.units.map((item) => entry(item)));
  const declaration = {
    project: { id: "random" },
    graph: { excludedServices: way === "graph" ? workflow.excluded : [] },
    services: Object.fromEntries(
      Object.entries(workflow.serviceNeeds).map(([name, needs]) => [name, { command: "serve", needs }]),
    ),
    tasks: {
      pre: { command: "true" },
      post: { command: "true" },
      ...byName(({ name, taskLocks, taskServices, maxAttempts }) => [
        `task.${name}`,
        { command: "true", locks: taskLocks, requirements: { services: taskServices }, maxAttempts },
      ]),
    },
    workflows: {
      flow: {
        maxWorkers: workflow.workers,
        execution: { parallel: true, failFast: workflow.failFast },
        preRun: { tasks: workflow.hasPreRun ? ["pre"] : [] },
        postRun: { tasks: ["post"] },
        units: byName(({ name, needs, locks, services, isConditionFalse }) => [
          name,
          {
            taskId: `task.${name}`,
            needs,
            locks,
            requirements: { services },
            when: { envPresent: isConditionFalse ? ["UNSET"] : [] },
          },
        ]),
      },
    },
  };
  const assets = readAssets({ files: publishAssets(compileModel(declaration, { locate: () => "random" })) });
  return planRun(assets, {
    target: { kind: "workflow", id: "flow" },
    excluded: excludedServices(assets.model, way === "flag" ? workflow.excluded : []),
    holds: ({ when }) => conditionHolds(when, () => undefined),
    only: [],
    forceParallel: false,
    variables: {},
    processors: () => 64,
  });
}
