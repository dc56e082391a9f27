import { join } from "node:path";
import type { Repository } from "../files/repository.js";
import { mayFail, withoutTemplates, type Recipe } from "./recipe.js";

const HEAD = /^@?([A-Za-z_][\w-]*)((?:"[^"]*"|'[^']*'|[^:"'])*):(?!=)(.*)$/;

/** Adds a line of a recipe's body. After a line with `#!`, the body is one script. */
function addLine({ lines }: Recipe, line: string): void {
  const command = withoutTemplates(line.replace(/^[\s@-]+/, ""));
  if (lines.at(-1)?.startsWith("#!")) lines.push(`${lines.pop()}\n${command}`);
  else if (command !== "") lines.push(/^[\s@]*-/.test(line) ? mayFail(command) : command);
}

/** Reads the recipes of a justfile. */
export function justRecipes(repository: Repository, folder: string): Recipe[] {
  const name = repository.namesIn(folder).find((entry) => /^\.?justfile$/i.test(entry));
  const file = join(folder, name ?? "");
  const text = (name && repository.read(file)) ?? "";
  const recipes: Recipe[] = [];
  let current: Recipe | undefined;
  let above: string[] = [];
  for (const line of text.replace(/\\\r?\n\s*/g, " ").split(/\r?\n/)) {
    const [, recipe, parameters = "", needs = ""] = HEAD.exec(line) ?? [];
    if (/^(\s|$)/.test(line) && current !== undefined) addLine(current, line);
    else current = undefined;
    if (recipe !== undefined && !/^(set|alias|export|import|mod)$/.test(parameters && recipe)) {
      const calls = (needs.replace(/#.*|"[^"]*"|'[^']*'/g, "").match(/[\w-]+/g) ?? []).map((need) => `just ${need}`);
      const summary = above.findLast((note) => note.startsWith("#"))?.replace(/^#\s*/, "");
      const worksWithoutRunner = !/\{\{|^\s*#!|^(export|set) /m.test(text);
      current = {
        name: recipe,
        file,
        runner: "just",
        call: `just ${recipe}`,
        lines: calls,
        isHidden: recipe.startsWith("_") || above.some((note) => /^\[.*\bprivate\b/.test(note)),
        worksWithoutRunner,
        summary,
      };
      recipes.push(current);
    }
    above = /^[#[]/.test(line) ? [...above, line] : [];
  }
  return recipes;
}
