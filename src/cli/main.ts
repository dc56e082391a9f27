import { fstatSync } from "node:fs";
import { listenToDebug } from "../host/debug.js";
import { asUserError, usageError } from "../model/errors.js";
import { WATCHER_ARGUMENT } from "../model/names.js";
import { Terminal } from "../report/terminal.js";
import { HANDLERS } from "./handlers.js";
import { Invocation, type Handler, type Program } from "./invocation.js";
import { Arguments } from "./table/arguments.js";
import type { Command } from "./table/command.js";
import { usageOf } from "./table/lookup.js";

function operandFaults(command: Command, { operands, args }: Invocation): string[] {
  const wanted = command.operands ?? [];
  const missing = wanted.slice(operands.length).filter((operand) => operand.startsWith("<"));
  const extra = [
    ...(wanted.at(-1)?.includes("...") ? [] : operands.slice(wanted.length)),
    ...(command.rest === undefined ? args.rest : []),
  ];
  if (missing.length > 0) return [`${command.name}: missing ${missing.join(" ")}. Usage: ${usageOf(command)}`];
  return extra.length > 0
    ? [`${command.name}: unexpected argument ${JSON.stringify(extra[0])}. Usage: ${usageOf(command)}`]
    : [];
}

async function dispatch(invocation: Invocation): Promise<number> {
  const { args, name } = invocation;
  if (args.has("help") && name !== "help") return (await import("./commands/help.js")).explain(invocation, name);
  const command = await invocation.findCommand(name);
  const flagFaults = args.flagFaults(name, command.options, command.rest !== undefined);
  // Check operands only if the flags are right, because an unknown flag's value looks like an operand.
  const faults = flagFaults.length > 0 ? flagFaults : operandFaults(command, invocation);
  if (faults.length > 0) throw usageError(...faults);
  if (args.has("detach")) return (await import("./running/detach.js")).detachCommand(invocation);
  const loadHandler = HANDLERS[command.handler] as () => Promise<Handler>;
  return (await loadHandler())(invocation);
}

function streamsLeadToOnePlace(): boolean {
  const stdout = fstatSync(1);
  const stderr = fstatSync(2);
  return stdout.ino !== 0 && stdout.ino === stderr.ino && stdout.dev === stderr.dev;
}

/** Runs a command line, and ends the process. Users never see a stack trace. */
export async function main(program: Program): Promise<never> {
  if (process.argv[2] === WATCHER_ARGUMENT) return (await import("../api/day/watcher.js")).serveWatcher(program.source);
  const terminal = new Terminal(streamsLeadToOnePlace());
  if (process.env.NIXFIED_DEBUG === "1") listenToDebug((line) => console.error(`DEBUG: ${line}`));
  const args = new Arguments(process.argv.slice(2));
  const report = (error: unknown): number => {
    const { exitCode, lines, code } = asUserError(error);
    terminal.note("ERROR", lines.join("\n"));
    if (args.has("json")) terminal.json({ ok: false, exitCode, code, errors: lines });
    return exitCode;
  };
  // It is safe to exit at once, since the guardians clean up whatever was running.
  process.on("uncaughtException", (error) => process.exit(report(error)));
  const exitCode = await dispatch(new Invocation(args, terminal, program)).catch(report);
  await terminal.flush();
  if (terminal.stdout.isFull) terminal.note("ERROR", "the output is cut short: its disk has no space left");
  process.exit(exitCode || (terminal.stdout.isFull ? 3 : 0));
}
