import { readRunLogs } from "../../api/runs/logs.js";
import { RunReporter, type Sink } from "../../report/run-reporter.js";
import type { Handler } from "../invocation.js";

export const logs: Handler = async (invocation) => {
  const { operands, args, terminal, loader } = invocation;
  const [prefix, name] = operands as [string, string | undefined];
  const reporter = new RunReporter(terminal, { json: false, isOneTask: false });
  const sinks = new Map<string, Sink>();
  const request = { unit: name, follow: args.has("follow"), signal: invocation.untilReaderIsGone() };
  for await (const { unit, isOnlyUnit, bytes } of readRunLogs(loader, prefix, request)) {
    const sink = sinks.get(unit) ?? reporter.output(unit, isOnlyUnit);
    sinks.set(unit, sink);
    if (bytes === undefined) sink.flush();
    else await sink.stdout(bytes);
    if (terminal.stdout.isBroken) break;
  }
  if (sinks.size === 0)
    terminal.note("INFO", "there is no log: nothing ran, or its output went straight to a terminal");
  return 0;
};
