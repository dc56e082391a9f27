import { faultsAmong, type Finding } from "../kernel/isolation/findings.js";
import { cellName } from "../kernel/isolation/observations.js";
import type { IsolationReport } from "../kernel/isolation/report.js";
import { LEVELS, type Message } from "./summary.js";
import { alignColumns, formatDuration, oneLine } from "./text.js";

const MAX_NAMED_CELLS = 12;

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function faultMessage([first, ...others]: [Finding, ...Finding[]], { cells }: IsolationReport): Message {
  const names = [...new Set([first, ...others].map(cellName))];
  const rest = names.slice(1, MAX_NAMED_CELLS).join(", ") + (names.length > MAX_NAMED_CELLS ? ", ..." : "");
  const log = cells.find((cell) => cellName(cell) === names[0])?.log;
  const lines = [
    `${first.kind} in cell ${names[0]}: ${first.what}`,
    ...(first.quote ?? []).map((line) => `    | ${line.replace(/\x1b\[[\d;]*[A-Za-z]/g, "")}`),
    ...(first.places ? [`  at: ${first.places.join(", ")}`] : []),
    ...(names.length > 1 ? [`  also in: ${rest}`] : []),
    ...(first.kind === "cell-failed" && log ? [`  log: ${log}`] : []),
    `  fix: ${first.fix}`,
  ];
  return ["ERROR", lines.map((line) => line.replaceAll("\n", "\\n")).join("\n")];
}

/** Gives one line for each cell, with the levels padded so that the columns line up. */
export function cellMessages({ cells, violations }: Pick<IsolationReport, "cells" | "violations">): Message[] {
  const kindsIn = cells.map((cell) => [
    ...new Set(violations.flatMap((violation) => (cellName(violation) === cellName(cell) ? violation.kind : []))),
  ]);
  const rows = cells.map((cell, index) => [
    cellName(cell),
    cell.status,
    cell.runId === null ? "" : formatDuration(cell.durationMs),
    cell.runId === null ? "" : `run ${cell.runId}`,
    kindsIn[index]?.join(", ") ?? "",
  ]);
  return alignColumns(rows).map((line, index) => {
    const level = kindsIn[index]?.length ? "ERROR" : (LEVELS[cells[index]?.status ?? "canceled"] ?? "INFO");
    return [level, `${" ".repeat("ERROR".length - level.length + 1)}${line}`];
  });
}

/** Reports each fault once, however many cells had it, and then the verdict. */
export function isolationMessages(report: IsolationReport, findings: Finding[], skipReason?: string): Message[] {
  const { status, durationMs, cells, logs, runId, observer, network, contained, notObserved } = report;
  if (skipReason !== undefined) return [["SKIP", `test-isolation proved nothing: ${skipReason} (run ${runId})`]];
  const faults = faultsAmong(findings);
  const found =
    faults.length === 0
      ? `${counted(cells.length, "cell")}${status === "passed" ? ", no violation" : ""}`
      : `${counted(faults.length, "fault")} in ${new Set(findings.map(cellName)).size} of ${counted(cells.length, "cell")}`;
  return [
    ...faults.map((fault) => faultMessage(fault, report)),
    ...contained.map(({ detail }): Message => [
      "INFO",
      oneLine(`kept apart only by the ${network} network: ${detail}`),
    ]),
    ["INFO", oneLine(`not observed: ${notObserved.join("; ")}`)],
    ...(logs === null ? [] : [["INFO", `the cells' logs are kept in ${logs}`] as Message]),
    [
      LEVELS[status],
      `test-isolation ${status} in ${formatDuration(durationMs)}: ${found} (observer: ${observer}, run ${runId})`,
    ],
  ];
}
