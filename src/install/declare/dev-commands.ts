import { isDeepStrictEqual } from "node:util";
import type { Recipes } from "../recipes/recipes.js";
import { factsOf } from "../safety/programs.js";
import { shellOfTemplate } from "../shell/options.js";
import { commandsIn } from "../shell/syntax.js";
import { isWork } from "../steps/kinds.js";
import { readStep } from "../steps/pieces.js";
import { isPlain, plainStep, type Step } from "../steps/step.js";
import { commandsRunBy } from "../web/dev-processes.js";
import { PORT_IN_SCRIPT, type DevServer, type ServingProcess } from "../web/dev-servers.js";

/** How a service runs a process of development. */
export interface DevCommand {
  step: Step;
  /** True if its server listens on the slot's port, and not on a fixed one. */
  takesPort: boolean;
}

/** A package manager does this for a script. The project root's programs are on every service's PATH. */
const OWN_PROGRAMS = 'PATH="$PWD/node_modules/.bin:$PATH"';

/** The script without its commands that start containers, which the slot's services replace. Undefined if it has none. */
function withoutContainers(recipes: Recipes, process: ServingProcess): string | undefined {
  const startsServers = commandsRunBy(recipes, process).some(({ words }) => factsOf(words)?.setup === "servers");
  if (!startsServers) return undefined;
  const { pieces } = readStep(recipes, { ...plainStep(process.script), folder: process.folder, isService: true });
  const work = pieces.filter(isWork).map(({ script }) => script);
  return work.length > 0 ? work.join("\n") : undefined;
}

/** Whether arguments that are added to a script reach the server. */
const endsWith = (script: string, { command }: DevServer): boolean =>
  isDeepStrictEqual(commandsIn(script).at(-1), command.words) && !/[&;)}]\s*$|#/.test(script);

/** Writes the command that starts a process, so that its server listens on the slot's port if there is a way. */
export function devCommandOf(recipes: Recipes, process: ServingProcess): DevCommand {
  const { recipe, folder, servers } = process;
  const cut = withoutContainers(recipes, process);
  const isCall = cut === undefined && recipe !== undefined;
  const line = cut ?? recipe?.lines[recipe.mainLine ?? 0] ?? process.script;
  const commandOf = (script: string, takesPort: boolean): DevCommand => {
    const needsPath = folder !== "." && recipe !== undefined && !script.startsWith(recipe.call);
    const step = { ...plainStep(script), folder, prelude: needsPath ? [OWN_PROGRAMS] : [] };
    // One command with our own arguments does the same under a task's options, and needs no line that turns them off.
    const isOneCommand = isPlain(plainStep(script.replace(/ "[\d.:]*\$PORT"/, "")));
    return { step: isOneCommand ? { ...step, shell: shellOfTemplate("bash -euo pipefail {0}") } : step, takesPort };
  };
  const unchanged = cut ?? process.script;
  const [server] = servers;
  if (server === undefined || server.isFixed) return commandOf(unchanged, false);

  const { portArguments, takesLastPort } = server.framework ?? {};
  const hasFlag = PORT_IN_SCRIPT.test(server.command.words.join(" "));
  const hasVariable = portArguments === undefined && /\bPORT=\d/.test(line);
  if (!hasFlag && !hasVariable && portArguments === undefined) return commandOf(unchanged, true);
  // make and its like would take our arguments for their own.
  const passesOn = !isCall || recipe.runner === "script";
  if (passesOn && endsWith(line, server) && (takesLastPort || !(hasFlag || hasVariable))) {
    const separator = isCall ? (recipe.separator ?? []) : [];
    return commandOf([unchanged, separator, portArguments ?? '--port "$PORT"'].flat().join(" "), true);
  }
  // The script names a port that nothing can override, so the service gets a copy of it with the slot's port.
  const canBeCopied = !isCall || (recipe.lines.length === 1 && recipe.worksWithoutRunner);
  const moved = line.replace(PORT_IN_SCRIPT, (whole, port: string) =>
    Number(port) === server.port ? whole.replace(port, () => "$PORT") : whole,
  );
  return canBeCopied && moved !== line && !line.includes("'") ? commandOf(moved, true) : commandOf(unchanged, false);
}
