import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { withFile } from "tmp-promise";
import { expect, test } from "vitest";
import { Tally } from "./tally.mjs";

const summaryOf = (add: "addVitest" | "addCucumber" | "addVerify", report: object, exitCode = 1) =>
  withFile(async ({ path }) => {
    writeFileSync(path, JSON.stringify(report));
    const tally = new Tally();
    tally[add](exitCode, path);
    return tally.toString().split("\n");
  });

test("the summary names each failed test, and a file that failed outside its tests", async () => {
  const assertionResults = [
    { fullName: "adds", status: "passed", failureMessages: [] },
    { fullName: "divides", status: "failed", failureMessages: [`Error: by zero\n${"x".repeat(300)}\n    at f (a.ts)`] },
  ];
  const testResults = [
    { name: resolve("src/a.test.ts"), message: "", assertionResults },
    { name: resolve("src/b.test.ts"), message: "Cannot find module", assertionResults: [] },
  ];
  expect(await summaryOf("addVitest", { numTotalTests: 2, numPassedTests: 1, numFailedTests: 1, testResults })).toEqual(
    [
      "ERROR: vitest failed",
      "FAIL: src/a.test.ts: divides",
      "  Error: by zero",
      `  ${"x".repeat(200)}`,
      "FAIL: src/b.test.ts",
      "  Cannot find module",
      "1 passed, 1 failed, 0 skipped",
    ],
  );
});

test("the summary names each failed scenario by its line, also when two fail alike", async () => {
  const scenario = (line: number, result: object) => ({ name: "Stop", line, steps: [{ result }] });
  const failed = { status: "failed", error_message: "it still runs" };
  const elements = [
    scenario(3, { status: "passed" }),
    scenario(9, failed),
    scenario(10, failed),
    scenario(20, { status: "undefined" }),
  ];
  expect(await summaryOf("addCucumber", [{ uri: "features/a.feature", elements }])).toEqual([
    "ERROR: cucumber failed",
    "FAIL: features/a.feature:9: Stop",
    "  it still runs",
    "FAIL: features/a.feature:10: Stop",
    "  it still runs",
    "FAIL: features/a.feature:20: Stop",
    "  a step is undefined",
    "1 passed, 3 failed, 0 skipped",
  ]);
});

test("the summary counts what verify passed, failed and skipped", async () => {
  const check = (status: string, detail = "") => ({ name: "Stop", location: "features/a.feature:3", status, detail });
  const checks = [check("passed"), check("passed"), check("skipped", "no Docker"), check("failed", "it still runs")];
  expect(await summaryOf("addVerify", { checks })).toEqual([
    "SKIP: no Docker",
    "ERROR: nixfied verify failed",
    "FAIL: features/a.feature:3: Stop",
    "  it still runs",
    "2 passed, 1 failed, 1 skipped",
  ]);
});

test("a verify that checked nothing has failed, whatever its exit code", async () => {
  expect(await summaryOf("addVerify", {}, 0)).toEqual([
    "ERROR: nixfied verify failed",
    "0 passed, 1 failed, 0 skipped",
  ]);
});
