import { lastLines } from "../../host/files.js";
import { optionText } from "../../kernel/isolation/findings.js";
import type { CellObservation, ObservedAction } from "../../kernel/isolation/observations.js";
import type { EnvironmentCheck } from "../../kernel/isolation/report.js";
import { logExcerpt } from "../../kernel/runs/log-excerpt.js";
import type { RunRecord, UnitRecord } from "../../kernel/runs/records.js";

/** `unit` is the one that failed, if any did. */
export type Failure = CellObservation["failures"][number] & { unit?: UnitRecord };

const QUOTED_LINES = 20;
const SEARCHED_LINES = 200;

const tailOf = ({ log }: UnitRecord): string[] => (log === null ? [] : logExcerpt(lastLines(log), QUOTED_LINES));

/** Lists the failures of a cell's run. `errors` are the runtime's own error messages in that cell. */
export function failuresOfRun({ status, units, env, slot }: RunRecord, errors: string[]): Failure[] {
  if (status !== "failed") return [];
  const fix = `To see whether it fails alone too, run it with PROJECT_ENV=${env} NIX_ENV=${slot} and --ephemeral.`;
  const failed = units.filter((unit) => unit.status === "failed");
  if (failed.length === 0) return [couldNotRun(errors)];
  return failed.map((unit) => {
    const hasOwnCause = unit.reason !== "service-failed" && unit.exitCode !== null;
    const how =
      unit.reason === "timeout"
        ? "timed out"
        : hasOwnCause
          ? `failed with exit code ${unit.exitCode}`
          : `failed: ${errors[0]}`;
    return {
      cause: `${unit.name} ${unit.reason}`,
      text: `unit "${unit.name}" ${how}`,
      unit,
      fix,
      quote: hasOwnCause ? tailOf(unit) : errors.slice(1),
    };
  });
}

export function couldNotRun([first = "it failed", ...others]: string[]): Failure {
  return {
    cause: first.replace(/\w*\d\w*/g, ""),
    text: first.replace(/\.$/, ""),
    fix: "Mend that, and test again.",
    quote: others,
  };
}

export function timedOut(seconds: number, running: UnitRecord[]): Failure {
  const where = running.map(({ name }) => ` in unit "${name}"`).join(" and") || " while it waited for its services";
  return {
    cause: "timeout",
    text: `the cell timed out after ${seconds}s${where}`,
    fix: `Lower --max-parallel, or raise isolation.maxRuntimeSec: ${optionText(["isolation", "maxRuntimeSec"], seconds * 2)}`,
    quote: running.flatMap(tailOf),
  };
}

/** The failure for an incomplete trace. The cell cannot pass, since a leak may have gone unseen. */
export function notTraced(actor: string): Failure {
  const fix = "Make room in $TMPDIR, which holds the traces, or use --observer sampling.";
  return { cause: `untraced ${actor}`, text: `${actor} was not traced to its end`, fix, quote: [] };
}

/** Turns failed environment checks into failures, except `ports`: a taken port is its own kind of violation. */
export function failuresOfChecks(checks: EnvironmentCheck[]): Failure[] {
  return checks
    .filter(({ name, status }) => status === "failed" && name !== "ports")
    .flatMap(({ name, problems = [] }) =>
      problems
        .filter(({ status }) => status === "failed")
        .map(({ text }, index) => ({
          cause: `check ${name} ${index}`,
          text: `validate-env: ${name}: ${text.replaceAll("\n", " ").replace(/\.$/, "")}`,
          fix: "`nixfied validate-env` checks a slot by itself.",
          quote: [],
        })),
    );
}

/**
 * Finds "address in use" errors in a log. Sampling cannot see a failed attempt to listen, but most servers print the
 * port as they give up.
 */
export function refusalsIn(log: string, actor: string): ObservedAction[] {
  const lines = lastLines(log)
    .slice(-SEARCHED_LINES)
    .filter((line) => /address already in use|EADDRINUSE/i.test(line));
  return lines.flatMap((line) => {
    const port = /(?:(?:\d\.\d+|localhost|\]|:|tcp[46]? ):|port |', )(\d{2,5})\b/i.exec(line)?.[1];
    return port === undefined ? [] : { type: "listen", port: Number(port), wasRefused: true, actor };
  });
}
