// A script of the project may start containers around its tests. Its lines then take the place of the call, so that
// those commands can be cut from them.
import { literal } from "../files/values.js";
import type { Recipes } from "../recipes/recipes.js";
import { shellFileOf } from "../recipes/shell-files.js";
import { assignedBy } from "../safety/builtins.js";
import { PLAIN_SHELL, shellOfTemplate } from "../shell/options.js";
import { wordsOf } from "../shell/syntax.js";
import { shellCall, isShell } from "../shell/words.js";
import type { Unit } from "./chunks.js";
import type { Step } from "./step.js";

const isLiteral = ({ text }: Unit): boolean =>
  !/[$`~]/.test(text.replace(/"[^"]*"|'[^']*'/g, (quoted) => (quoted.startsWith("'") ? "" : quoted)));

/** Gives a step the folder and the variables that some units set. Returns undefined if that takes a shell. */
export function withSettings(recipes: Recipes, step: Step, units: Unit[]): Step | undefined {
  const result = { ...step, env: new Map(step.env) };
  for (const unit of units) {
    if (unit.node.type !== "Command" || !isLiteral(unit)) return undefined;
    const [program, path = ""] = wordsOf(unit.node);
    if (program === "cd") result.folder = recipes.repository.path(result.folder, path);
    else if (/^(source|\.|unset)$/.test(program ?? "")) return undefined;
    const given = program === undefined ? [] : [...unit.node.prefix, ...(program === "export" ? unit.node.args : [])];
    const assignments = given.flatMap((one) =>
      one.type === "Assignment" && one.value.type === "Word" ? `${one.name}=${one.value.value}` : [],
    );
    for (const [name, text] of Object.entries(assignedBy(assignments))) result.env.set(name, literal(text));
  }
  return result;
}

/** The steps that a unit runs by calling a recipe, a shell file or `sh -c`. Undefined if they need that caller. */
export function stepsCalledBy(recipes: Recipes, caller: Step, unit: Unit, settings: Unit[]): Step[] | undefined {
  const step = withSettings(recipes, caller, [...settings, unit]);
  if (step === undefined || unit.node.type !== "Command" || unit.node.redirects.length > 0) return undefined;
  const { repository } = recipes;
  const words = wordsOf(unit.node);
  const { options, operands, isInline } = shellCall(words.slice(1));
  const inline = {
    program: words[0],
    script: operands[0] ?? "",
    args: operands.slice(1),
    options: options.map((flag) => flag.replace(/c$/, "x")),
  };
  const file =
    isShell(words[0] ?? "") && isInline
      ? inline
      : shellFileOf(repository, words, (path) => repository.path(step.folder, path));
  if (file !== undefined) {
    const shell = shellOfTemplate([file.program, ...file.options, "{0}"].join(" "));
    const needsItsFile = file.args.length > 0 || /\$\{?0|BASH_SOURCE/.test(file.script);
    return needsItsFile ? undefined : [{ ...step, script: file.script, shell }];
  }
  const calls = recipes.calledBy(words, step.folder);
  if (!calls?.every(({ worksWithoutRunner }) => worksWithoutRunner)) return undefined;
  return calls.flatMap(({ lines }) => lines.map((script) => ({ ...step, script, shell: PLAIN_SHELL })));
}
