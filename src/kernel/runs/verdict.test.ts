import { expect, test } from "vitest";
import { HANDLED_SIGNALS, judgeRun } from "./verdict.js";

const passed = { name: "a", status: "passed", exitCode: 0 };
const failed = (name: string, exitCode: number | null) => [passed, { name, status: "failed", exitCode }];

test.each([
  ["nothing failed", { units: [passed, { name: "b", status: "skipped" }] }, "passed", 0],
  ["the task failed", { units: failed("b", 7) }, "failed", 7],
  ["the task failed without running", { units: failed("b", null) }, "failed", 1],
  ["a needed task failed", { units: failed("c", 7) }, "failed", 1],
  [
    "a unit named as its workflow failed",
    { units: failed("b", 7), target: { kind: "workflow", id: "b" } },
    "failed",
    1,
  ],
  ["it was stopped after a failure", { units: failed("b", 7), stoppedBy: "SIGPIPE" }, "canceled", 141],
  ["the run itself had a fault", { units: [], stoppedBy: "SIGINT", faultCode: 3 }, "failed", 3],
])("the verdict when %s", (_when, facts, status, exitCode) => {
  expect(judgeRun({ target: { kind: "task", id: "b" }, ...facts })).toEqual({ status, exitCode });
});

test("each signal that is handled gives a shell's exit code", () => {
  expect(HANDLED_SIGNALS.map((stoppedBy) => judgeRun({ stoppedBy }).exitCode)).toEqual([129, 130, 143]);
});
