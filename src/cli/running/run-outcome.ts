import { closeSync, mkdirSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { IsolationReport } from "../../kernel/isolation/report.js";
import { logExcerpt } from "../../kernel/runs/log-excerpt.js";
import type { RunRecord, UnitRecord } from "../../kernel/runs/records.js";
import { messageOf, usageError } from "../../model/errors.js";
import { rerunCommand, type Outcome, type Rerun } from "../../report/failures.js";
import { readableOutput } from "../../report/markup.js";
import type { LogEnd } from "../../report/page/run-page.js";
import type { Project } from "../../runtime/workspace/workspace.js";
import type { Invocation } from "../invocation.js";

const TAIL = { bytes: 65_536, lines: 15 };

/** Reads the end of a unit's log. Returns undefined if the unit has no log, or it was pruned. */
export function logEndOf({ log }: UnitRecord, maxBytes: number): LogEnd | undefined {
  const size = log === null ? undefined : statSync(log, { throwIfNoEntry: false })?.size;
  if (log === null || size === undefined) return undefined;
  const bytes = Buffer.alloc(Math.min(size, maxBytes));
  const descriptor = openSync(log, "r");
  readSync(descriptor, bytes, 0, bytes.length, size - bytes.length);
  closeSync(descriptor);
  const wholeLines = bytes.length === size ? bytes : bytes.subarray(bytes.subarray(0, -1).indexOf("\n") + 1);
  return { text: readableOutput(wholeLines.toString("utf8")).trimEnd(), omittedBytes: size - wholeLines.length };
}

function lastLinesOf(unit: UnitRecord): string[] {
  const text = logEndOf(unit, TAIL.bytes)?.text;
  return text ? logExcerpt(text.split("\n"), TAIL.lines) : [];
}

/** Gives the words that the user would type to run a command, judging by how this one was started. */
function launchWords({ caller }: Invocation, { program }: Project, command: string): string[] {
  if (program.includes("nixfied-runtime")) return ["nix", "run", `.#${command}`, "--"];
  return [...(caller.npm_command === undefined ? [] : ["npx"]), "nixfied", command];
}

function rerunOf(invocation: Invocation, project: Project, record: RunRecord): Rerun | undefined {
  const { args, caller, name } = invocation;
  const { model } = project.assets;
  const kind = record.target in model.workflows ? "workflow" : record.target in model.tasks ? "task" : undefined;
  if (kind === undefined) return undefined;
  const isFromRecord = name === "runs";
  // Do not pin the slot of a run with fresh data: it borrowed one, and the rerun will too.
  const slot =
    isFromRecord && !record.freshData && record.slot !== model.slots.default ? String(record.slot) : caller.NIX_ENV;
  const excluded = record.excludedServices.filter((service) => !model.excluded.services.includes(service));
  const named = args.text("project");
  return {
    kind,
    launch: (command) => launchWords(invocation, project, command),
    variables: {
      ...(record.env !== model.defaultEnv && { PROJECT_ENV: record.env }),
      ...(slot && { NIX_ENV: slot }),
      ...((caller.NIXFIED_NETWORK || (isFromRecord && ![record.network, "auto"].includes(model.slots.network))) && {
        NIXFIED_NETWORK: record.network,
      }),
    },
    flags: [
      ...(excluded.length > 0 ? ["--exclude-services", excluded.join(",")] : []),
      ...(record.ephemeral ? ["--ephemeral"] : record.freshData ? ["--fresh-data"] : []),
      ...(named === undefined ? [] : ["--project", named]),
    ],
    args: args.rest,
  };
}

/** Gathers what the reports need besides the run's record. The failures are in the order in which they ended. */
export function outcomeOf(
  invocation: Invocation,
  project: Project,
  record: RunRecord,
  isolation?: IsolationReport,
): Outcome {
  const rerun = rerunOf(invocation, project, record);
  const endOf = ({ startedAt, durationMs }: UnitRecord): number =>
    Date.parse(startedAt ?? record.startedAt) + durationMs;
  const failures = record.units
    .filter(({ status }) => status === "failed")
    .sort((left, right) => endOf(left) - endOf(right))
    .map((unit) => ({ unit, lastLines: lastLinesOf(unit), rerun: rerun && rerunCommand(record, unit, rerun) }));
  return { record, failures, isolation };
}

export function writeJunit(file: string, xml: string): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, xml);
  } catch (error) {
    throw usageError(`--junit: ${JSON.stringify(file)} cannot be written: ${messageOf(error)}`);
  }
}
