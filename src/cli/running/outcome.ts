import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { ProjectFacts } from "../../api/controls.js";
import type { IsolationReport } from "../../kernel/isolation/report.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { messageOf, usageError } from "../../model/errors.js";
import type { Outcome } from "../../report/failures.js";
import { rerunOf } from "../../report/rerun.js";
import { failuresOf } from "../../report/unit-logs.js";
import type { Invocation } from "../invocation.js";

/** Gathers what the reports need besides the run's record. */
export function outcomeOf(
  { args, env, name, operands }: Invocation,
  { assets, isFlake }: ProjectFacts,
  record: RunRecord,
  isolation?: IsolationReport,
): Outcome {
  const style = {
    env,
    isFlake,
    named: args.text("project"),
    args: args.rest,
    isEarlierRun: /^(runs|(framework::)?wait)$/.test(name) && operands.length > 0,
  };
  return { record, failures: failuresOf(record, rerunOf(record, assets.model, style)), isolation };
}

export function writeJunit(file: string, xml: string): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, xml);
  } catch (error) {
    throw usageError(`--junit: ${JSON.stringify(file)} cannot be written: ${messageOf(error)}`);
  }
}
