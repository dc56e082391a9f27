import type { IsolationReport } from "../kernel/isolation/report.js";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import { unitMessage, type Message } from "./summary.js";
import { shellQuote } from "../model/shell-quote.js";
import { oneLine } from "./text.js";

const MAX_SHOWN = 5;

/** A failed unit, with its last output and the command that reruns it. */
export interface Failure {
  unit: UnitRecord;
  lastLines: string[];
  /** Undefined if the unit does not come from the declaration. */
  rerun: string | undefined;
}

/** How a run ended. Every report format is made from this. */
export interface Outcome {
  record: RunRecord;
  failures: Failure[];
  isolation: IsolationReport | undefined;
}

export interface Rerun {
  /** The words that run one of the runtime's commands, such as `npx nixfied run-task`. */
  launch(command: string): string[];
  kind: "task" | "workflow";
  variables: Record<string, string>;
  flags: string[];
  args: string[];
}

/** Quotes a shell word using only ASCII, as messages must, so that the command still works when it is pasted. */
function asciiWord(word: string): string {
  if (/^[ -~]*$/.test(word) && !word.includes("##[")) return shellQuote(word);
  const bytes = Buffer.from(word).toString("latin1");
  return `$'${bytes.replace(/[^ -~]|['\\#]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`)}'`;
}

/** Builds the command that runs this unit again, with only what it needs. */
export function rerunCommand({ target }: RunRecord, unit: UnitRecord, rerun: Rerun): string {
  const isWorkflow = rerun.kind === "workflow";
  const selection = isWorkflow ? [target, "--only", unit.name] : [unit.taskId];
  const args = rerun.args.length > 0 && (isWorkflow || unit.taskId === target) ? ["--", ...rerun.args] : [];
  return [
    ...Object.entries(rerun.variables).map(([name, value]) => `${name}=${asciiWord(value)}`),
    ...rerun.launch(`run-${rerun.kind}`),
    ...[...selection, ...rerun.flags, ...args].map(asciiWord),
  ].join(" ");
}

export function failureLines({ unit, lastLines, rerun }: Failure): string[] {
  return [
    `${unitMessage(unit)[1]}${lastLines.length > 0 ? ". Its last lines:" : ""}`,
    ...lastLines.map((line) => `  | ${line}`),
    ...(unit.log === null ? [] : [`log: ${oneLine(unit.log)}`]),
    ...(rerun === undefined ? [] : [`rerun: ${rerun}`]),
  ];
}

/**
 * Lists the failures in reverse order. The first to fail is the likeliest cause, so it goes last, where people look.
 */
export function failureMessages(failures: Failure[]): Message[] {
  const left = failures.length - MAX_SHOWN;
  const shown = failures.slice(0, MAX_SHOWN).reverse();
  const lines = [...(left > 0 ? [`${left} more failed; --summary lists them`] : []), ...shown.flatMap(failureLines)];
  return lines.map((line) => ["ERROR", line]);
}
