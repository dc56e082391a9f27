import { expect, test } from "vitest";
import { LATEST_KEPT, retainReplaced } from "./replaced-snapshots.js";

test("the first and the latest four stay", () => {
  expect(retainReplaced([1, 2, 3])).toEqual({ kept: [1, 2, 3], deleted: [], nextToGo: undefined });
  expect(retainReplaced([1, 2, 3, 4, 5, 6])).toEqual({ kept: [1, 3, 4, 5, 6], deleted: [2], nextToGo: 3 });
});

test("however often a name is replaced, few stay, and each that goes was announced the time before", () => {
  let last = retainReplaced<number>([]);
  for (let number = 1; number <= 30; number++) {
    const next = retainReplaced([...last.kept, number]);
    expect(next.deleted).toEqual(last.nextToGo === undefined ? [] : [last.nextToGo]);
    expect(next.kept).toEqual(expect.arrayContaining([1, number]));
    expect(next.kept.length).toBeLessThanOrEqual(LATEST_KEPT + 1);
    last = next;
  }
});
