import { defaultTarget, projectCommands } from "../../kernel/runs/targets.js";
import type { Assets } from "../../model/assets.js";
import { codedError } from "../../model/errors.js";
import { nearestName } from "../../model/names.js";
import { yieldsToProject, type Command } from "./command.js";
import { COMMANDS } from "./commands.js";
import { projectCommand, STANDARD_COMMANDS } from "./running.js";

const builtIn = (name: string): Command | undefined => COMMANDS.find((command) => command.name === name);

function serviceCommand(name: string, summary: string): Command {
  return { ...(builtIn("svc") as Command), name, summary, operands: ["[<argument>...]"] };
}

/** Lists the commands that a project declares, except those that clash with a built-in one: they need `run-task`. */
function declaredCommands(assets: Assets): Command[] {
  const { model, serviceCatalog } = assets;
  const own = [...projectCommands(assets).values()].filter(({ name }) => {
    const rival = builtIn(name);
    return rival === undefined || yieldsToProject(rival);
  });
  const services = Object.entries(serviceCatalog.services).filter(([, { enabled }]) => enabled);
  return [
    ...own.map((command) => {
      const target = defaultTarget(assets, command);
      const declared = target && (target.kind === "task" ? model.tasks : model.workflows)[target.id]?.summary;
      const summary =
        declared || (builtIn(command.name) && STANDARD_COMMANDS[command.name]) || `Run ${target?.id ?? "a workflow"}`;
      const modes = command.modes.size > 0 ? ` (modes: ${[...command.modes.keys()].join(", ")})` : "";
      return projectCommand(command.name, summary + modes);
    }),
    ...services.flatMap(([service, { ops }]) =>
      Object.entries(ops).map(([op, summary]) =>
        serviceCommand(`svc::${service}::${op}`, `${service}: ${summary || `Run its ${op} op`}`),
      ),
    ),
  ];
}

/** Lists the built-in commands and the project's. A standard command that the project declares appears as declared. */
export function allCommands(assets: Assets | undefined): Command[] {
  const commands = [...COMMANDS, ...(assets === undefined ? [] : declaredCommands(assets))];
  return [...new Map(commands.map((command) => [command.name, command])).values()];
}

/** What other tools call our everyday commands. */
const OTHER_TOOLS_NAMES = new Map([
  ["start", "up"],
  ["stop", "down"],
  ["status", "ps"],
]);

/** Finds a command by name. It loads the project only if the name may be one of the project's. */
export async function findCommand(name: string, loadAssets: () => Promise<Assets | undefined>): Promise<Command> {
  const known = name.startsWith("svc::") ? serviceCommand(name, "Operate a service") : builtIn(name);
  if (known !== undefined && known.group !== "everyday") return known;
  const assets = await loadAssets().catch((error: unknown) => {
    if (!known?.needsNoDeclaration) throw error;
    return undefined;
  });
  if (assets !== undefined && projectCommands(assets).has(name)) return projectCommand(name, "");
  if (known !== undefined) return known;
  const names = allCommands(assets).map((command) => command.name);
  const nearest = OTHER_TOOLS_NAMES.get(name) ?? nearestName(name, names);
  throw codedError(
    "unknown-command",
    `unknown command ${JSON.stringify(name)}; ${nearest === undefined ? "`nixfied help` lists them" : `did you mean "${nearest}"?`}`,
  );
}

export function usageOf({ name, operands = [], rest }: Command): string {
  return ["nixfied", name, ...operands, "[flags]", ...(rest === undefined ? [] : [`[-- ${rest}]`])].join(" ");
}
