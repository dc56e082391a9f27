import { expect, test } from "vitest";
import { refusal } from "../../../tests/framework/refusal.js";
import { commandTarget, projectCommands, targetById } from "./targets.js";

const byId = (text: string) =>
  Object.fromEntries(text.split(" ").map((id) => [id, { default: id === "workflow.ci.quick" }]));
const tasks = byId("task.build task.db.seed task. my.task.x");
const workflows = byId(
  "workflow.build workflow.lint workflow.lint.fix workflow.e2e.all.browsers workflow.ci.full workflow.ci.quick " +
    "workflow.ship.eu workflow.ship.us my.workflow.x workflow.odd.",
);
const ASSETS = { model: { workflows }, executionGraph: { tasks, workflows } };

test("only ids that begin with task. or workflow. become commands", () => {
  expect([...projectCommands(ASSETS).keys()]).toEqual(["build", "db.seed", "lint", "e2e", "ci", "ship"]);
});

test.each([
  ["build", undefined, "task", "task.build"],
  ["lint", undefined, "workflow", "workflow.lint"],
  ["lint", "fix", "workflow", "workflow.lint.fix"],
  ["e2e", undefined, "workflow", "workflow.e2e.all.browsers"],
  ["e2e", "all.browsers", "workflow", "workflow.e2e.all.browsers"],
  ["ci", undefined, "workflow", "workflow.ci.quick"],
])("%s in the mode %s runs the %s %s", (name, mode, kind, id) => {
  expect(commandTarget(ASSETS, name, mode)).toEqual({ kind, id });
});

test.each([
  ["ship", undefined, 2, 'ship: choose a mode with --mode (eu, us), or mark one workflow as "default".'],
  ["ship", "moon", 2, 'ship: unknown mode "moon"; known: eu, us'],
  [
    "x",
    undefined,
    3,
    'nothing is declared for "x". Add a task "task.x", or a workflow "workflow.x" or "workflow.x.<mode>".',
  ],
])("%s in the mode %s is refused", (name, mode, ...expected) => {
  expect(refusal(() => commandTarget(ASSETS, name, mode))).toEqual(expected);
});

test("an id is looked up among its own kind", () => {
  expect(targetById(ASSETS, "task", "my.task.x")).toEqual({ kind: "task", id: "my.task.x" });
  expect(targetById(ASSETS, "workflow", "my.workflow.x")).toEqual({ kind: "workflow", id: "my.workflow.x" });
});

test.each([
  ["task", "workflow.lint", '"workflow.lint" is a workflow, not a task. Use: `nixfied run-workflow workflow.lint`'],
  ["workflow", "task.build", '"task.build" is a task, not a workflow. Use: `nixfied run-task task.build`'],
  ["task", "task.biuld", 'unknown task "task.biuld"; did you mean "task.build"?'],
])("the %s %s is refused", (kind, id, line) => {
  expect(refusal(() => targetById(ASSETS, kind, id))).toEqual([2, line]);
});
