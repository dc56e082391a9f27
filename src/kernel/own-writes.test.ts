import fc from "fast-check";
import { expect, test } from "vitest";
import { OwnWrites, type Change } from "./own-writes.js";

const change = (content: string, more: Partial<Change> = {}): Change => ({
  path: "a",
  content,
  isDuringRun: true,
  isNew: false,
  isDeclared: false,
  ...more,
});
const idle = { isDuringRun: false };

test.each<[string, Change[], number[]]>([
  ["each save between runs counts", [change("1", idle), change("1", idle)], [1, 1]],
  ["a file that a run makes never does", [change("1", { isNew: true }), change("2"), change("3")], [0, 0, 0]],
  ["one that was there counts once", [change("1"), change("2"), change("3")], [1, 0, 0]],
  ["one that the user has edited counts during a run", [change("1", idle), change("2"), change("3")], [1, 1, 1]],
  ["a formatter's second write changes nothing", [change("1", idle), change("2"), change("2")], [1, 1, 0]],
  [
    "a declared file counts three times in a row",
    ["1", "2", "3", "4"].map((text) => change(text, { isDeclared: true })),
    [1, 1, 1, 0],
  ],
])("%s", (_, changes, counts) => {
  const judge = new OwnWrites();
  expect(changes.map((one) => judge.judge([one]).paths.length)).toEqual(counts);
});

test.each<[string, Change[][], string[][]]>([
  [
    "an existing file that keeps changing is named once",
    [[change("1")], [change("2")], [change("3")]],
    [[], ["a"], []],
  ],
  ["a file that a run made is not named", [[change("1", { isNew: true })], [change("2")]], [[], []]],
  ["nor is one whose content stays the same", [[change("1")], [change("1")]], [[], []]],
  [
    "nor is one while another change starts a run anyway",
    [[change("1")], [change("2"), change("1", { path: "b" })], [change("3")]],
    [[], [], ["a"]],
  ],
])("%s", (_, batches, named) => {
  const judge = new OwnWrites();
  expect(batches.map((batch) => judge.judge(batch).endless)).toEqual(named);
});

test("a save between runs starts the count of self-triggered runs again", () => {
  const judge = new OwnWrites();
  const batches = ["1", "2", "3", "4", "5"].map((text) => [
    change(text, { isDeclared: true }),
    change(text, { path: "b", ...idle }),
  ]);
  expect(batches.map((batch) => judge.judge(batch).paths.length)).toEqual([2, 2, 2, 2, 2]);
});

test("whatever runs write, at most three follow without the user", () => {
  const written = fc.record({
    path: fc.constantFrom("a", "b", "c"),
    content: fc.string(),
    isNew: fc.boolean(),
    isDeclared: fc.boolean(),
    isDuringRun: fc.constant(true),
  });
  const property = fc.property(fc.array(fc.array(written), { minLength: 5 }), (batches) => {
    const judge = new OwnWrites();
    expect(batches.filter((batch) => judge.judge(batch).paths.length > 0).length).toBeLessThanOrEqual(3);
  });
  fc.assert(property, { seed: 18 });
});
