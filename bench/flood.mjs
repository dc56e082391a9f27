import assert from "node:assert/strict";
import { join } from "node:path";
import { memoryGauge, outputOf, writeFiles } from "./programs.mjs";

const BYTES = 1_000_000_000;

/**
 * Peak memory while a task prints a gigabyte into a pipe, both unchanged and with a unit's name before each line.
 * @param {import("./compare.mjs").Bench} bench
 */
export default async function measure({ nixfied, folder }) {
  const project = writeFiles(join(folder, "project"), {
    "nixfied.config.json": {
      project: { id: "bench" },
      runs: { maxKept: 1 },
      tasks: {
        "task.lines": { command: `head -c ${BYTES} < <(yes ${"x".repeat(79)})` },
        "task.endless": { command: `head -c ${BYTES} /dev/zero` },
      },
      workflows: {
        "workflow.flood.lines": { units: { lines: { taskId: "task.lines" } } },
        "workflow.flood.endless": { units: { endless: { taskId: "task.endless" } } },
      },
    },
  });
  const gauge = memoryGauge(folder);
  const floods = {
    "a task": "lines",
    "a unit, in lines": "flood --mode lines",
    "a unit, in one line": "flood --mode endless",
  };
  return Object.entries(floods).map(([who, words]) => {
    const script = `set -o pipefail; "$0" "$1" ${words} | wc -c`;
    assert.ok(
      Number(outputOf(["bash", "--norc", "-c", script, process.execPath, nixfied], project, gauge.env)) >= BYTES,
    );
    return { work: `1 GB from ${who}, peak memory`, megabytes: gauge.megabytes() };
  });
}
