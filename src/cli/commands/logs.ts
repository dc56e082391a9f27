import { isServiceName, readRunLogs, type LogPart } from "../../api/runs/logs.js";
import { usageError } from "../../model/errors.js";
import { RunReporter, type Sink } from "../../report/run-reporter.js";
import type { Handler, Invocation } from "../invocation.js";
import { lineSplitter } from "./service-log.js";

async function printParts({ terminal }: Invocation, parts: AsyncIterable<LogPart>): Promise<void> {
  const reporter = new RunReporter(terminal, { json: false, isOneTask: false });
  const sinks = new Map<string, Sink>();
  for await (const { unit, isOnlyUnit, bytes } of parts) {
    const sink = sinks.get(unit) ?? reporter.output(unit, isOnlyUnit);
    sinks.set(unit, sink);
    if (bytes === undefined) sink.flush();
    else await sink.stdout(bytes);
    if (terminal.stdout.isBroken) break;
  }
  if (sinks.size === 0)
    terminal.note("INFO", "there is no log: nothing ran, or its output went straight to a terminal");
}

/** Prints one document or, with `--follow`, one line of JSON for each line. */
async function printPartsAsJson({ terminal, args }: Invocation, parts: AsyncIterable<LogPart>): Promise<void> {
  const follow = args.has("follow");
  const units = new Map<string, { split: ReturnType<typeof lineSplitter>; lines: string[][] }>();
  for await (const { unit, bytes } of parts) {
    const log = units.get(unit) ?? { split: lineSplitter(), lines: [] };
    units.set(unit, log);
    const lines = log.split(bytes);
    if (follow) await terminal.stdout.write(lines.map((line) => `${JSON.stringify({ unit, line })}\n`).join(""));
    else log.lines.push(lines);
  }
  if (!follow) terminal.json({ units: [...units].map(([name, { lines }]) => ({ name, lines: lines.flat() })) });
}

export const logs: Handler = async (invocation) => {
  const { operands, args, loader, json } = invocation;
  const [word, unit] = operands as [string, string | undefined];
  if (await isServiceName(loader, word)) {
    if (unit !== undefined) throw usageError(`logs: ${word} is a service, so it has no unit ${JSON.stringify(unit)}`);
    return (await import("./svc.js")).operate(invocation, word, "log", []);
  }
  if (args.has("lines"))
    throw usageError(`logs: --lines is for a service's log, and no service is named ${JSON.stringify(word)}`);
  const parts = readRunLogs(loader, word, { unit, follow: args.has("follow"), signal: invocation.untilReaderIsGone() });
  await (json ? printPartsAsJson : printParts)(invocation, parts);
  return 0;
};
