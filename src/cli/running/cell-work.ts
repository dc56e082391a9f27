import type { CellWork } from "../../api/isolation/test-isolation.js";
import { resolveTarget, type NamedTarget } from "../../api/runs/request.js";
import { projectCommands } from "../../kernel/runs/targets.js";
import type { Assets } from "../../model/assets.js";
import { asUserError, usageError, UserError } from "../../model/errors.js";
import type { Invocation } from "../invocation.js";
import { Arguments } from "../table/arguments.js";
import { requestOf } from "./request-of.js";

async function parse(invocation: Invocation, assets: Assets, words: string[], args: Arguments): Promise<CellWork> {
  const [name = "", ...operands] = args.positionals;
  if (name === invocation.name) throw usageError(`a cell cannot run ${name} itself`);
  const command = await invocation.findCommand(name);
  const faults = args.flagFaults(name, command.options, command.rest !== undefined);
  if (faults.length > 0) throw usageError(...faults);
  // The test itself decides where and how a cell's command runs, so these flags are refused.
  const isOurs = (["project", "dry-run", "help", "junit", "watch"] as const).find((flag) => args.has(flag));
  if (isOurs !== undefined) throw usageError(`a cell cannot take --${isOurs}`);
  const ephemeral = args.has("ephemeral");
  const program = [...operands, ...args.rest];
  if (name === "exec" && program.length > 0) return { program, ephemeral };
  const isDefaultDev = name === "dev" && !projectCommands(assets).has(name);
  if (isDefaultDev) throw usageError("dev never ends. Name a command that does, such as ci.");
  if (command.group !== "project" && !name.startsWith("run-")) return { program: ["nixfied", ...words], ephemeral };
  if (operands.length !== (command.operands ?? []).length)
    throw usageError(`write it as ${JSON.stringify([name, ...(command.operands ?? []), "--", "<argument>"])}`);
  const target: NamedTarget =
    command.group === "project"
      ? { kind: "command", id: name, mode: args.text("mode") }
      : { kind: name === "run-task" ? "task" : "workflow", id: operands[0] as string };
  return requestOf(resolveTarget(assets, target), args, invocation.loader.caller);
}

/** Reads the command line in `isolation.run`, which every cell runs. The words after this command's `--` are added. */
export async function cellWorkOf(invocation: Invocation): Promise<{ work: CellWork; args: Arguments }> {
  const assets = await invocation.loader.assets();
  const declared = assets.model.isolation.run;
  const extra = invocation.args.rest;
  const words = [...declared, ...(extra.length > 0 && !declared.includes("--") ? ["--"] : []), ...extra];
  try {
    const args = new Arguments(words);
    return { work: await parse(invocation, assets, words, args), args };
  } catch (error) {
    const { exitCode, lines, code } = asUserError(error);
    const placed = lines.map((line) => `isolation.run is ${JSON.stringify(declared)}: ${line}`);
    throw new UserError(exitCode, placed, code);
  }
}
