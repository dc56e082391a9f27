import type { Plan } from "../kernel/runs/plan.js";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import type { Level } from "./terminal.js";
import { alignColumns, formatDuration, oneLine } from "./text.js";

export type Message = [Level, string];

export const LEVELS: Record<UnitRecord["status"] | RunRecord["status"], Level> = {
  passed: "OK",
  failed: "ERROR",
  skipped: "SKIP",
  canceled: "WARN",
  interrupted: "WARN",
  waiting: "INFO",
  running: "INFO",
};

/** Why a unit did not pass, how often it was tried, or that it came from the cache. */
export function unitRemarks({ status, reason, exitCode, attempts, cached, savedMs = 0 }: UnitRecord): string {
  if (cached) return `cached, ${formatDuration(savedMs)} saved`;
  const code = status === "failed" && exitCode !== null ? `exit code ${exitCode}` : null;
  return [reason, code, attempts > 1 ? `${attempts} attempts` : null].filter(Boolean).join(", ");
}

export function unitMessage(unit: UnitRecord): Message {
  const remarks = unitRemarks(unit);
  const time = unit.attempts > 0 ? ` in ${formatDuration(unit.durationMs)}` : "";
  return [LEVELS[unit.status], `${oneLine(unit.name)} ${unit.status}${time}${remarks && ` (${remarks})`}`];
}

export function tally(units: UnitRecord[]): string {
  const counts = new Map<string, number>();
  for (const { status } of units) counts.set(status, (counts.get(status) ?? 0) + 1);
  const order = ["passed", "failed", "skipped", "canceled", "running", "waiting"].filter((status) =>
    counts.has(status),
  );
  const cached = units.filter((unit) => unit.cached);
  const savedMs = cached.reduce((sum, unit) => sum + (unit.savedMs ?? 0), 0);
  const ofCache = cached.length > 0 ? `; ${cached.length} cached, ${formatDuration(savedMs)} saved` : "";
  return order.map((status) => `${counts.get(status)} ${status}`).join(", ") + ofCache;
}

/** Whether a run passed only because every unit was skipped. Its pre-run and post-run tasks test nothing. */
export function hasSkippedAll({ status, units }: RunRecord): boolean {
  const main = units.filter(({ phase }) => phase === "main");
  return status === "passed" && main.length > 0 && main.every((unit) => unit.status === "skipped");
}

function nothingRanMessage({ target, units, excludedServices, runId }: RunRecord): Message {
  const isExcluded = units.some(({ reason }) => reason === "service-excluded");
  const why = isExcluded ? ` without ${excludedServices.join(", ")}` : "";
  const besides = units.some(({ status }) => status === "passed") ? ", but for its pre-run and post-run tasks" : "";
  return ["SKIP", `nothing ran${besides}: ${oneLine(target)} skipped every unit${why}: ${tally(units)} (run ${runId})`];
}

export function runMessage(record: RunRecord): Message {
  if (hasSkippedAll(record)) return nothingRanMessage(record);
  const { target, status, durationMs, units, runId } = record;
  const time = status === "running" ? "" : ` in ${formatDuration(durationMs)}`;
  return [
    LEVELS[status],
    `${oneLine(target)} ${status}${time}${units.length > 0 ? `: ${tally(units)}` : ""} (run ${runId})`,
  ];
}

/** A run's first line. */
export function startMessage({ target, slot, env, network, ephemeral, freshData, runId }: RunRecord): Message {
  const data = ephemeral ? ", ephemeral" : freshData ? ", fresh data" : "";
  return ["INFO", `${oneLine(target)} in slot ${slot} (${env})${data}, ${network} network, run ${runId}`];
}

/** Gives one line for each unit, with the levels padded so that the columns line up. */
export function summaryMessages(record: RunRecord): Message[] {
  const { units, env, slot, network, excludedServices } = record;
  const excluded = excludedServices.length > 0 ? `, without ${excludedServices.join(", ")}` : "";
  const rows = units.map((unit) => [
    unit.name,
    unit.status,
    unit.attempts > 0 ? formatDuration(unit.durationMs) : "",
    unitRemarks(unit),
  ]);
  const lines = alignColumns(rows).map((line, index): Message => {
    const level = LEVELS[(units[index] as UnitRecord).status] ?? "INFO";
    return [level, `${" ".repeat("ERROR".length - level.length + 1)}${line}`];
  });
  return [
    ["INFO", `summary of ${oneLine(record.target)} in slot ${slot} (${env})${excluded}, ${network} network`],
    ...lines,
  ];
}

export function planMessages(
  { target, units, workers, services }: Plan,
  { ephemeral, freshData }: Pick<RunRecord, "ephemeral" | "freshData">,
): Message[] {
  const manner = [
    workers === 1 ? "one unit at a time" : `up to ${workers} units at once`,
    ...(ephemeral ? ["in an ephemeral copy"] : freshData ? ["with fresh data"] : []),
  ];
  return [
    ["INFO", `dry run of ${oneLine(target.id)}: ${manner.join(", ")}`],
    ...services.map((name): Message => ["INFO", `would start service ${name}`]),
    ...units.map(({ name, taskId, skip, needs }): Message => {
      if (skip !== null) return ["SKIP", `${oneLine(name)} would be skipped (${skip})`];
      return [
        "INFO",
        oneLine(
          `would run ${name}${name === taskId ? "" : ` (${taskId})`}${needs.length > 0 ? ` after ${needs.join(", ")}` : ""}`,
        ),
      ];
    }),
  ];
}
