// An earlier release imported some CI steps wrongly. The declaration is the user's, so an upgrade only points at them.
import type { Model } from "../model/types.js";
import { Repository } from "./files/repository.js";
import { literal, placeholder } from "./files/values.js";
import { Recipes } from "./recipes/recipes.js";
import { Risk } from "./safety/verdict.js";
import { commandsIn } from "./shell/syntax.js";
import { judgeStep, plainStep } from "./steps/step.js";

/** The command that the earlier release wrote for any step with a pipe. */
const NO_PIPEFAIL = /^set (\+u )?\+o pipefail$/;
/** That release's form of `cp`, which overwrites nothing. */
const GUARDED_COPY = /^test -e (\S+) \|\| cp -R \S+ \1$/gm;

/** Warns of the tasks that may hide a failure, or that are known to be unsafe in the checkout. */
export function importWarnings(root: string, tasks: Model["tasks"]): string[] {
  const recipes = new Recipes(new Repository(root));
  return Object.entries(tasks).flatMap(([id, { command, env, workdir, ephemeral }]) => {
    const warnings: string[] = [];
    if (commandsIn(command).some((words) => NO_PIPEFAIL.test(words.join(" "))))
      warnings.push(
        `${id} has \`set +o pipefail\`, so a failure before a \`|\` does not fail it. If its CI step has ` +
          "`shell: bash` or is GitLab's, remove `+o pipefail`. If you want it so, write `set -eu +o pipefail`",
      );
    if (!id.startsWith("task.ci:")) return warnings;
    const values = Object.entries(env).map(
      ([name, text]) =>
        [name, literal(String(text).replace(/\$\{(\w+)\}/g, (_, own: string) => placeholder(own)))] as const,
    );
    const step = { ...plainStep(command.replace(GUARDED_COPY, "true")), folder: workdir ?? ".", env: new Map(values) };
    const known = judgeStep(recipes, step).findings.filter(({ isFeared }) => !isFeared);
    const outside = known.find(({ risk }) => risk === Risk.outside);
    const change = ephemeral ? undefined : known.find(({ risk }) => risk === Risk.changes);
    if (outside !== undefined)
      warnings.push(`${id} acts outside the project: ${outside.reason}. Remove that command, or the task`);
    else if (change !== undefined)
      warnings.push(
        `${id} is not safe in your checkout: ${change.reason}. Set \`ephemeral\` on it, and \`execution.ephemeral\` on its workflow`,
      );
    return warnings;
  });
}
