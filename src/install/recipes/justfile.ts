import { join } from "node:path";
import type { Repository } from "../files/repository.js";
import type { Recipe } from "./recipe.js";

const HEAD = /^@?([A-Za-z_][\w-]*)((?:"[^"]*"|'[^']*'|[^:"'])*):(?!=)(.*)$/;

/** Reads the public recipes of a justfile. */
export function justRecipes(repository: Repository, folder: string): Recipe[] {
  const name = repository.namesIn(folder).find((entry) => /^\.?justfile$/i.test(entry));
  const file = join(folder, name ?? "");
  const text = (name && repository.read(file)) ?? "";
  const recipes: Recipe[] = [];
  let current: Recipe | undefined;
  let above: string[] = [];
  for (const line of text.replace(/\\\r?\n\s*/g, " ").split(/\r?\n/)) {
    const [, recipe, parameters = "", needs = ""] = HEAD.exec(line) ?? [];
    if (/^(\s|$)/.test(line) && current !== undefined) current.body += `\n${line.replace(/^[\s@-]+/, "")}`;
    else current = undefined;
    if (recipe !== undefined && !/^(set|alias|export|import|mod)$/.test(parameters && recipe)) {
      const calls = (needs.replace(/#.*|"[^"]*"|'[^']*'/g, "").match(/[\w-]+/g) ?? []).map((need) => `just ${need}`);
      const summary = above.findLast((note) => note.startsWith("#"))?.replace(/^#\s*/, "");
      const worksWithoutRunner = !/\{\{|^\s*#!|^(export|set) |\bcd /m.test(text);
      current = {
        name: recipe,
        file,
        runner: "just",
        call: `just ${recipe}`,
        body: calls.join("\n"),
        worksWithoutRunner,
        summary,
      };
      if (!recipe.startsWith("_") && !above.some((note) => /^\[.*\bprivate\b/.test(note))) recipes.push(current);
    }
    above = /^[#[]/.test(line) ? [...above, line] : [];
  }
  return recipes;
}
