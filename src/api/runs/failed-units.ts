import { lastLines } from "../../host/files.js";
import type { RunRecord } from "../../kernel/runs/records.js";

/** Names a run's failed units, with the end of each one's log. */
export function failedUnitLines({ units }: RunRecord): string[] {
  return units
    .filter((unit) => unit.status === "failed")
    .flatMap(({ name: unit, exitCode, log }) => [
      `${unit} failed with exit code ${exitCode}`,
      ...(log === null ? [] : lastLines(log)).map((line) => `  | ${line}`),
    ]);
}
