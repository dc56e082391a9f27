import { hostScript } from "../containers/host-script.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import { excerpt } from "../files/notes.js";
import type { Recipes } from "../recipes/recipes.js";
import { kindOf } from "./kinds.js";
import { readStep, type Reading } from "./pieces.js";

/** Translates a container's command into pieces that run on this machine. `words` overrides the command. */
export function readContainer(recipes: Recipes, container: ClassifiedContainer, words?: string[]): Reading {
  const found =
    container.canRunOnHost || (words && container.known) ? hostScript(recipes.repository, container, words) : undefined;
  if (found === undefined) {
    const what = words === undefined ? container.name : excerpt(words.join(" "));
    return {
      pieces: [],
      skipped: [{ name: what, reason: `${what} runs only in its container`, kind: kindOf(words ?? container.words) }],
    };
  }
  // Leave out a server's variables, which only configure it, and those from `.env`, which the project loads itself.
  const own =
    container.role === "server"
      ? []
      : [...container.environment].filter(([name]) => !container.fromDotenv.includes(name));
  // Drop variables that hold an absolute path, since it is a path inside the container.
  const env = new Map(own.filter(([, { text }]) => !/^\/\w/.test(text)));
  return readStep(recipes, { ...found, env, secrets: [], isService: container.role === "application" });
}
