import fc from "fast-check";
import { expect, test } from "vitest";
import { budgetRefusal, expired } from "./retention.js";

test("what is kept is the newest that both limits allow, in whatever order it is found", () => {
  const property = fc.property(fc.array(fc.nat(20)), fc.nat(4), fc.nat(20), (ages, maxCount, maxAgeMs) => {
    const items = ages.map((age, index) => ({ path: `root-${index}`, timeMs: 100 - age, age }));
    const gone = expired(items, { maxCount, maxAgeMs }, 100);
    const young = ages.filter((age) => maxAgeMs === 0 || age <= maxAgeMs).sort((left, right) => left - right);
    const kept = items.filter(({ path }) => !gone.includes(path)).map(({ age }) => age);
    expect(kept.sort((left, right) => left - right)).toEqual(young.slice(0, maxCount || undefined));
    expect(expired(items.toReversed(), { maxCount, maxAgeMs }, 100)).toEqual(gone);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a budget may be met exactly", () => {
  const budget = { maxCopyBytes: 100, minFreeBytesAfterCopy: 50 };
  expect(budgetRefusal(budget, 100, 150)).toBeUndefined();
  expect(budgetRefusal(budget, 101, 999)).toMatch(/101.*100/);
  expect(budgetRefusal(budget, 100, 149)).toMatch(/49.*50/);
});

test("of two that are equally old, the one with the later name is kept", () => {
  const items = ["a", "c", "b"].map((path) => ({ path, timeMs: 1 }));
  expect(expired(items, { maxCount: 1, maxAgeMs: 0 }, 1)).toEqual(["b", "a"]);
});

test("a budget of 0 refuses nothing", () => {
  expect(budgetRefusal({ maxCopyBytes: 0, minFreeBytesAfterCopy: 0 }, 100, 1)).toBeUndefined();
});
