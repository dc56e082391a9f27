import { hostScript } from "../containers/host-script.js";
import type { Member } from "../containers/roles.js";
import { excerpt } from "../files/notes.js";
import type { Recipes } from "../recipes/recipes.js";
import { readStep, type Reading } from "./pieces.js";

/** Reads what a container runs, to run it on this machine. `words` replace its own command. */
export function readContainer(recipes: Recipes, member: Member, words?: string[]): Reading {
  const found =
    member.isPortable || (words && member.known) ? hostScript(recipes.repository, member, words) : undefined;
  if (found === undefined) {
    const what = words === undefined ? member.name : excerpt(words.join(" "));
    return { pieces: [], left: [`${what}: it runs only in its container`] };
  }
  // The project's own loader reads `.env`, and a server's variables are for the server.
  const own =
    member.role === "server" ? [] : [...member.environment].filter(([name]) => !member.fromDotenv.includes(name));
  // A path among the variables is the container's.
  const env = new Map(own.filter(([, { text }]) => !/^\/\w/.test(text)));
  return readStep(recipes, { ...found, env, secrets: [] });
}
