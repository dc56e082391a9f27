import { expect, test } from "vitest";
import { earlierUsers, laterUser, type RunSoFar } from "./data.js";

const unit = (name: string, services: string[], needs: string[] = []) => ({
  name,
  taskId: name,
  services,
  needs,
  skip: null,
});

function runOf(units: object[], progress: Record<string, string> = {}, more: object = {}) {
  const tasks = { outer: { command: "true && nixfied test", outputs: [] }, dump: { command: "", outputs: ["out"] } };
  return { plan: { units, ...more }, tasks, progressOf: ({ name }) => progress[name] ?? "waiting" } as RunSoFar;
}

test.each([
  ["a later unit that requires it", [unit("test", ["db"])], {}, {}, "test"],
  ["a later unit that runs at the same time", [unit("test", ["db"])], { test: "begun" }, {}, "test"],
  ["a nested command", [unit("outer", [])], {}, {}, "outer"],
  ["a service that starts after it", [unit("e2e", ["web"])], {}, { startAfter: { web: ["migrate"] } }, "e2e"],
  ["nobody, if the other has ended", [unit("test", ["db"])], { test: "ended" }, {}, undefined],
  ["nobody, if the other uses another service", [unit("test", ["mail"], ["migrate"])], {}, {}, undefined],
])("a migration's data is used by %s", (_, others, progress, more, expected) => {
  const run = runOf([unit("migrate", ["db"]), ...others], progress, more);
  expect(laterUser(run.plan.units[0]!, ["db"], run)).toBe(expected);
});

test("a service without data counts only for a unit that has no outputs, and that a later user needs", () => {
  const userAfter = (first: string, needs: string[]) => {
    const run = runOf([unit(first, ["api"]), unit("between", [], needs), unit("test", ["api"], ["between"])]);
    return laterUser(run.plan.units[0]!, [], run);
  };
  expect([userAfter("seed", ["seed"]), userAfter("seed", []), userAfter("dump", ["dump"])]).toEqual([
    "test",
    undefined,
    undefined,
  ]);
});

test("the earlier users of data are those that have ended", () => {
  const run = runOf([unit("a", ["db"]), unit("b", ["mail"]), unit("c", ["db"])], { a: "ended", b: "ended" });
  expect(earlierUsers(["db"], run).map(({ name }) => name)).toEqual(["a"]);
});
