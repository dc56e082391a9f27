import fc from "fast-check";
import { expect, test } from "vitest";
import type { PlannedUnit } from "./plan.js";
import { Scheduler, type Input } from "./scheduler.js";

const unit = fc.record({
  isHeavy: fc.boolean(),
  cache: fc.constantFrom("none", "hit", "miss"),
  hasService: fc.boolean(),
  fails: fc.constantFrom(false, false, false, true),
  needsEarlier: fc.boolean(),
});

const run = fc.record({
  units: fc.array(unit, { minLength: 1, maxLength: 6 }),
  workers: fc.integer({ min: 1, max: 3 }),
  failFast: fc.boolean(),
  hasFreshServices: fc.boolean(),
  order: fc.infiniteStream(fc.nat()),
});

test("a heavy unit runs only in its run's place, which is asked for once and given back, and every run finishes", () => {
  fc.assert(
    fc.property(run, ({ units, workers, failFast, hasFreshServices, order }) => {
      const planned = units.map(({ hasService, needsEarlier }, at): PlannedUnit => ({
        ...{ name: `${at}`, taskId: `${at}`, phase: "main", after: [], locks: [], skip: null, maxAttempts: 1 },
        ...{ when: { envEquals: {}, envPresent: [] }, retryBackoffSec: [] },
        needs: needsEarlier && at > 0 ? [`${at - 1}`] : [],
        services: hasService ? ["db"] : [],
      }));
      const named = (fits: (one: (typeof units)[0]) => boolean) =>
        new Set(units.flatMap((one, at) => (fits(one) ? `${at}` : [])));
      const heavy = named(({ isHeavy }) => isHeavy);
      const cacheable = named(({ cache }) => cache !== "none");
      const scheduler = new Scheduler({ units: planned, workers, failFast }, cacheable, { heavy, hasFreshServices });
      const due: Input[] = [{ type: "begin" }];
      const log: string[] = [];
      const isWaiting = () => log.includes("join-queue") && !log.includes("admitted") && !log.includes("leave-queue");
      while (due.length > 0) {
        const [input] = due.splice(order.next().value! % due.length, 1);
        log.push(input!.type);
        for (const action of scheduler.step(input!)) {
          const facts = "unit" in action ? units[Number(action.unit.name)]! : undefined;
          log.push(action.type);
          if (action.type === "join-queue") due.push({ type: "admitted" });
          if (action.type === "start-service") due.push({ type: "service-ready", service: "db" });
          if (action.type === "look-up")
            due.push({ type: "looked-up", unit: action.unit.name, isHit: facts!.cache === "hit" });
          if (action.type === "start-attempt") {
            if (facts!.isHeavy) expect([log.includes("admitted"), log.includes("leave-queue")]).toEqual([true, false]);
            due.push({
              type: "attempt-ended",
              unit: action.unit.name,
              exitCode: Number(facts!.fails),
              timedOut: false,
            });
          }
          if (hasFreshServices && isWaiting()) expect(log).not.toContain("start-service");
        }
      }
      expect(log).toContain("finish");
      const count = (type: string) => log.filter((one) => one === type).length;
      expect(count("join-queue")).toBeLessThanOrEqual(1);
      expect(count("leave-queue")).toBe(count("join-queue"));
      if (units.every(({ isHeavy, cache, hasService }) => cache === "hit" || !(isHeavy || hasService)))
        expect(count("join-queue")).toBe(0);
    }),
    { seed: 30, numRuns: 2000 },
  );
});
