import { SlotService } from "../../api/services/slot-service.js";
import { usageError } from "../../model/errors.js";
import type { Handler, Invocation } from "../invocation.js";
import { opNamed } from "./svc-ops.js";

function wordsOf({ name, operands }: Invocation): [string, string, ...string[]] {
  if (name === "svc") return operands as [string, string];
  const [, service, op, ...extra] = name.split("::");
  if (!service || !op || extra.length > 0)
    throw usageError(`unknown command ${JSON.stringify(name)}; write svc::<service>::<op>`);
  return [service, op, ...operands];
}

function reportDryRun(invocation: Invocation, { name, slot }: SlotService, op: string): number {
  invocation.report({ dryRun: true, name, op }, () => [
    `INFO: would run ${op} of service ${name} in slot ${slot.slot} (${slot.env})`,
  ]);
  return 0;
}

function reportExcluded({ terminal, json }: Invocation, name: string): number {
  terminal.note("SKIP", `service ${name} is excluded`);
  if (json) terminal.json({ name, status: "skipped" });
  return 0;
}

async function operateLeftRunning(invocation: Invocation, service: SlotService, opName: string): Promise<number> {
  const { args, terminal, json } = invocation;
  const op = opNamed(opName, false);
  const faults = args.flagFaults(`svc::${service.name}::${opName}`, op.options, false);
  if (faults.length > 0) throw usageError(...faults);
  if (opName !== "stop") return op.run(invocation, service, []);
  if (args.has("dry-run")) return reportDryRun(invocation, service, opName);
  const status = await service.stopLeftRunning();
  terminal.note("OK", `service ${service.name} is stopped`);
  if (json) terminal.json(status);
  return 0;
}

export async function operate(
  invocation: Invocation,
  name: string,
  opName: string,
  operands: string[],
): Promise<number> {
  const { args, terminal } = invocation;
  const service = await SlotService.of(invocation.loader, name);
  const standing = await service.standing(opName);
  if (standing.kind === "left-out") return reportExcluded(invocation, name);
  if (standing.kind === "left-running") return operateLeftRunning(invocation, service, opName);

  const op = opNamed(opName, standing.isOwnOp);
  const words = [...operands, ...args.rest];
  const options = [...op.options, "exclude-services" as const];
  const faults = args.flagFaults(`svc::${name}::${opName}`, options, op.takesArguments === true);
  if (words.length > 0 && !op.takesArguments)
    faults.push(`${opName} takes no arguments, but got ${JSON.stringify(words[0])}`);
  if (faults.length > 0) throw usageError(...faults);
  if (service.isExcluded && opName !== "health" && opName !== "ready") return reportExcluded(invocation, name);
  service.check(args.text("source"));
  if (args.has("dry-run")) return reportDryRun(invocation, service, opName);
  const exitCode = await op.run(invocation, service, words);
  if (args.has("summary"))
    terminal.note(exitCode === 0 ? "OK" : "ERROR", `${opName} of service ${name} ended with exit code ${exitCode}`);
  return exitCode;
}

export const svc: Handler = (invocation) => {
  const [name, opName, ...operands] = wordsOf(invocation);
  return operate(invocation, name, opName, operands);
};
