import fc from "fast-check";
import { expect, test } from "vitest";
import { EMPTY_FOLDER, judgeOutputs, planRestore } from "./outputs.js";

const map = (record: Record<string, string>) => new Map(Object.entries(record));
/** Each file is written as `<content>@<time of its last write>`. */
const snapshot = (files: Record<string, string>, folder = "first") => ({
  files: new Map(Object.entries(files).map(([path, text]) => [path, { signature: text.split("@")[0]!, stamp: text }])),
  folders: map({ dist: folder }),
});
const NOTHING = { made: map({}), recreated: [] };

test("a run's own files are told from those that it rewrote or left alone", () => {
  const before = snapshot({ "dist/own": "a@1", "dist/edited": "b@1", "dist/other": "c@1", "dist/gone": "d@1" });
  const after = snapshot({ "dist/own": "A@2", "dist/edited": "B@2", "dist/other": "c@1", "dist/new": "e@2" });
  const { changes, ownership } = judgeOutputs(
    before,
    after,
    { ...NOTHING, made: map({ "dist/own": "a" }) },
    () => false,
  );
  expect(changes).toEqual({
    written: map({ "dist/own": "A", "dist/new": "e" }),
    rewritten: map({ "dist/edited": "B" }),
    kept: map({ "dist/other": "c" }),
    removed: ["dist/gone"],
  });
  expect(ownership).toEqual({ made: changes.written, recreated: [] });
});

test("all in a folder that the run made anew is its own", () => {
  const judged = judgeOutputs(
    snapshot({ "dist/a": "a@1" }),
    snapshot({ "dist/a": "A@2" }, "second"),
    NOTHING,
    () => false,
  );
  expect(judged.ownership).toEqual({ made: map({ "dist/a": "A" }), recreated: ["dist"] });
});

test("a folder that the run has only emptied is not its own", () => {
  const [before, after] = [snapshot({ "dist/a": "a@1" }), snapshot({ dist: `${EMPTY_FOLDER}@2` })];
  const { changes } = judgeOutputs(before, after, NOTHING, () => false);
  expect([changes.written, changes.rewritten]).toEqual([map({}), map({ dist: EMPTY_FOLDER })]);
});

test("a file that another unit may have written is never the run's own", () => {
  const { changes, ownership } = judgeOutputs(snapshot({}), snapshot({ "dist/a": "a@2" }), NOTHING, () => true);
  expect([changes.kept, ownership.made]).toEqual([map({ "dist/a": "a" }), map({})]);
});

test("a restore touches only the task's own files, and ends with exactly the stored ones", () => {
  const files = fc.dictionary(fc.constantFrom("d/a", "d/b", "e"), fc.constantFrom("1", "2")).map(map);
  const paths = fc.subarray(["d", "d/a", "e"]);
  let plans = 0;
  const property = fc.property(files, files, files, paths, paths, (written, present, made, removed, recreated) => {
    const plan = planRestore({ written, removed, required: map({}) }, present, { made, recreated });
    if ("obstacle" in plan) return;
    plans++;
    const result = new Map(present);
    for (const path of [...plan.write, ...plan.remove]) {
      if (present.has(path)) expect(present.get(path)).toBe(made.get(path));
      result.delete(path);
    }
    for (const path of plan.write) result.set(path, written.get(path)!);
    expect(result).toEqual(written);
  });
  fc.assert(property, { seed: 25, numRuns: 1000 });
  expect(plans).toBeGreaterThan(200);
});

test("a file that the stored run did not make must be there as it was", () => {
  const stored = { written: map({}), removed: [], required: map({ a: "1" }) };
  expect(planRestore(stored, map({ a: "1" }), NOTHING)).toEqual({ write: [], remove: [] });
  for (const present of [map({}), map({ a: "2" })])
    expect(planRestore(stored, present, NOTHING)).toEqual({ obstacle: "a is not as it was after it last ran" });
});
