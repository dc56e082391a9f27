import fc from "fast-check";
import { expect, test } from "vitest";
import { Scheduler } from "../../../src/kernel/runs/scheduler.js";
import { planOf, randomWorkflow, seeded } from "./random-workflow.js";

const picks = fc.array(fc.nat(), { minLength: 8, maxLength: 40 });
const mishaps = fc.array(fc.record({ at: fc.nat(25), what: fc.constantFrom("stop", "db", "api") }), { maxLength: 2 });

/** Plays the runtime: answers each action in a random order, and checks every start against the declaration. */
function play(workflow, plan, order: number[], troubles = []) {
  const scheduler = new Scheduler(plan);
  const declared = new Map(workflow.units.map((unit) => [unit.name, unit]));
  const [outcomes, busy, attempts, ready] = [new Map(), new Set<string>(), new Map(), new Set()];
  const [pending, starts] = [[], []];
  let finishes = 0;
  const locksOf = (name) => [...(declared.get(name)?.locks ?? []), ...(declared.get(name)?.taskLocks ?? [])];

  function checkStart({ name, phase }, attempt) {
    const { needs = [], services = [], taskServices = [], maxAttempts = 1 } = declared.get(name) ?? {};
    const others = [...busy].filter((other) => other !== name);
    expect(outcomes.has(name)).toBe(false);
    expect(attempt).toBe((attempts.get(name) ?? 0) + 1);
    expect(attempt).toBeLessThanOrEqual(maxAttempts);
    for (const need of needs) expect(outcomes.get(need)?.status).toBe("passed");
    if (attempt === 1) for (const service of [...services, ...taskServices]) expect(ready).toContain(service);
    expect(others.length).toBeLessThan(phase === "main" ? workflow.workers : 1);
    expect(others.flatMap(locksOf).filter((lock) => locksOf(name).includes(lock))).toEqual([]);
    if (phase === "main" && workflow.hasPreRun) expect(outcomes.get("pre")?.status).toBe("passed");
    if (phase === "post") expect(outcomes.size).toBe(plan.units.length - 1);
  }

  function feed(input) {
    if (input.type === "service-ready") ready.add(input.service);
    if (input.type === "service-failed") ready.delete(input.service);
    for (const action of scheduler.step(input)) {
      const unit = action.unit?.name;
      if (action.type === "start-service") pending.push({ type: "service-ready", service: action.service });
      if (action.type === "pause") pending.push({ type: "pause-ended", unit });
      if (action.type === "abort") expect(busy).toContain(unit);
      if (action.type === "finish") finishes++;
      if (action.type === "start-attempt") {
        checkStart(action.unit, action.attempt);
        if (action.attempt === 1) starts.push(unit);
        attempts.set(unit, action.attempt);
        busy.add(unit);
        pending.push({ type: "attempt-ended", unit, exitCode: declared.get(unit)?.fails ? 1 : 0, timedOut: false });
      }
      if (action.type === "end-unit") {
        expect(outcomes.has(unit), `${unit} ended twice`).toBe(false);
        expect(pending).not.toContainEqual(expect.objectContaining({ type: "attempt-ended", unit }));
        outcomes.set(unit, action.outcome);
        busy.delete(unit);
      }
    }
  }

  feed({ type: "begin" });
  for (let step = 0; pending.length > 0; step++) {
    for (const { what } of troubles.filter(({ at }) => at === step))
      feed(what === "stop" ? { type: "stop" } : { type: "service-failed", service: what });
    feed(pending.splice(order[step % order.length] % pending.length, 1)[0]);
  }
  return { outcomes, starts, finishes };
}

/** The contract's table of skips, read from the top, by recursion over the declaration. */
function referenceOutcome(workflow, name: string): string {
  const isExcluded = (service) =>
    workflow.excluded.includes(service) || workflow.serviceNeeds[service].some(isExcluded);
  const unit = workflow.units.find((candidate) => candidate.name === name);
  const before = unit.needs.map((need) => referenceOutcome(workflow, need));
  if ([...unit.services, ...unit.taskServices].some(isExcluded)) return "service-excluded";
  if (unit.isConditionFalse) return "condition-false";
  if (before.some((outcome) => /excluded|false|skipped/.test(outcome))) return "dependency-skipped";
  if (before.some((outcome) => outcome !== "passed")) return "dependency-failed";
  return unit.fails ? "failed" : "passed";
}

test("whatever happens, needs, locks and the worker cap hold, and every unit ends exactly once", () => {
  const property = fc.property(randomWorkflow, picks, mishaps, (workflow, order, troubles) => {
    const plan = planOf(workflow);
    const { outcomes, finishes } = play(workflow, plan, order, troubles);
    expect([...outcomes.keys()].sort()).toEqual(plan.units.map(({ name }) => name).sort());
    expect(finishes).toBe(1);
    if (troubles.filter(({ what }) => what === "stop").length < 2) expect(outcomes.get("post").status).toBe("passed");
  });
  fc.assert(property, seeded(500));
});

test.each(["flag", "graph"] as const)("cascades match the reference when the %s excludes", (way) => {
  const seen = new Set();
  const property = fc.property(randomWorkflow, picks, (random, order) => {
    const workflow = { ...random, failFast: false };
    const { outcomes } = play(workflow, planOf(workflow, way), order);
    for (const { name } of workflow.units) {
      const { status, reason } = outcomes.get(name);
      expect(reason ?? status, name).toBe(referenceOutcome(workflow, name));
      seen.add(reason ?? status);
    }
  });
  fc.assert(property, seeded(250));
  expect(seen.size).toBe(6);
});

test("fail-fast cancels only what the first failure found unfinished", () => {
  const property = fc.property(randomWorkflow, picks, (random, order) => {
    const workflow = { ...random, failFast: true };
    const { outcomes } = play(workflow, planOf(workflow), order);
    const failures = [...outcomes.values()].filter(({ status }) => status === "failed").length;
    expect(failures).toBeLessThanOrEqual(1);
    for (const { name } of workflow.units) {
      const { status, reason } = outcomes.get(name);
      expect([referenceOutcome(workflow, name), ...(failures > 0 ? ["fail-fast"] : [])]).toContain(reason ?? status);
    }
  });
  fc.assert(property, seeded(250));
});

test("one worker takes the units in dependency order, ties broken by name", () => {
  const property = fc.property(randomWorkflow, picks, (random, order) => {
    const units = random.units.map((unit) => ({ ...unit, fails: false, isConditionFalse: false }));
    const workflow = { ...random, units, workers: 1, excluded: [], hasPreRun: false };
    const expected = [];
    while (expected.length < units.length) {
      const free = units.filter(
        ({ name, needs }) => !expected.includes(name) && needs.every((need) => expected.includes(need)),
      );
      expected.push(free.map(({ name }) => name).sort()[0]);
    }
    expect(play(workflow, planOf(workflow), order).starts).toEqual([...expected, "post"]);
  });
  fc.assert(property, seeded(200));
});
