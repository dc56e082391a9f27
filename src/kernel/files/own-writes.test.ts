import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_RUNS_IN_A_ROW, OwnWrites, type Change } from "./own-writes.js";

const change = (content: string, more: Partial<Change> = {}): Change => ({
  path: "a",
  content,
  when: "during",
  isNew: false,
  isDeclared: true,
  isIgnored: false,
  ...more,
});
const idle = { when: "idle" } as const;
const undeclared = { isDeclared: false };
const series = (count: number, more: Partial<Change> = {}) =>
  Array.from({ length: count }, (_, index) => change(`text ${index}`, more));
const untilLimit = Array(MAX_RUNS_IN_A_ROW).fill(1);

test.each<[string, Change[], number[]]>([
  ["each save between runs counts", [change("1", idle), change("1", idle)], [1, 1]],
  ["a file that a run makes does not", [change("1", { isNew: true, ...undeclared }), change("2", undeclared)], [0, 0]],
  ["nor does an ignored one that a glob matches", [change("1", { isNew: true, isIgnored: true })], [0]],
  [
    "until it is saved between runs",
    [change("1", { isNew: true, ...undeclared }), change("2", idle), change("3")],
    [0, 1, 1],
  ],
  ["a new file that a glob matches counts", [change("1", { isNew: true })], [1]],
  ["a formatter's second write changes nothing", [change("1", idle), change("2"), change("2")], [1, 1, 0]],
  ["a file counts up to the limit", series(11), [...untilLimit, 0]],
  ["so does one that no glob matches", series(11, undeclared), [...untilLimit, 0]],
  [
    "so does an ignored one just after each run",
    series(11, { when: "just-after", isIgnored: true }),
    [...untilLimit, 0],
  ],
  ["any other has no limit just after a run", series(11, { when: "just-after" }), [...untilLimit, 1]],
  ["saving it between runs lifts the limit", [...series(11), change("x", idle), change("y")], [...untilLimit, 0, 1, 1]],
  [
    "saving another file does not",
    [...series(11), change("x", { path: "b", ...idle }), change("y")],
    [...untilLimit, 0, 1, 0],
  ],
  ["each file has a count of its own", [...series(10), ...series(10, { path: "b" })], [...untilLimit, ...untilLimit]],
])("%s", (_, changes, counts) => {
  const judge = new OwnWrites();
  expect(changes.map((one) => judge.judge([one]).paths.length)).toEqual(counts);
});

test("a file that no glob matches is suspect at its second run in a row", () => {
  const judge = new OwnWrites();
  expect(series(3, undeclared).map((one) => judge.judge([one]).suspect)).toEqual([[], ["a"], []]);
});

test.each([
  ["a file at the limit is named after each run that it does not follow", false, ["a"]],
  ["an ignored one is named only once", true, []],
])("%s", (_, isIgnored, again) => {
  const judge = new OwnWrites();
  expect(series(12, { isIgnored }).flatMap((one) => judge.judge([one]).endless)).toEqual(["a"]);
  judge.judge([change("x", { path: "b", ...idle })]);
  expect(judge.judge([change("y", { isIgnored })]).endless).toEqual(again);
});

const written = fc.record({
  path: fc.constantFrom("a", "b"),
  content: fc.string(),
  when: fc.constant("during" as const),
  isNew: fc.boolean(),
  isDeclared: fc.boolean(),
  isIgnored: fc.boolean(),
});

test("whatever runs write, only so many follow without the user", () => {
  const property = fc.property(fc.array(fc.array(written), { minLength: 100, maxLength: 150 }), (batches) => {
    const judge = new OwnWrites();
    const runs = batches.filter((batch) => judge.judge(batch).paths.length > 0);
    expect(runs.length).toBeLessThanOrEqual(3 * MAX_RUNS_IN_A_ROW);
  });
  fc.assert(property, { seed: 18, numRuns: 30 });
});

test("whatever came before, a save between runs starts a run", () => {
  const property = fc.property(
    fc.array(fc.array(written), { maxLength: 40, size: "max" }),
    written,
    (batches, save) => {
      const judge = new OwnWrites();
      for (const batch of batches) judge.judge(batch);
      expect(judge.judge([{ ...save, ...idle }]).paths).toEqual([save.path]);
    },
  );
  fc.assert(property, { seed: 18, numRuns: 50 });
});
