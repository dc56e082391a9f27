import { basename } from "node:path";
import { commandsIn } from "../shell/syntax.js";
import { inlineScript } from "../shell/words.js";
import { mainCommand, type Kind } from "./kinds.js";

const RUNNER = /^(npm|pnpm|yarn|bun|run|make|just|task|node|(ba)?sh|python3?|php[\d.]*|manage|artisan|)$/;
const MAX_LENGTH = 30;

/** A short name for what a part of a step does, such as `db:migrate` for `npm run db:migrate`. */
export function labelOf({ words, script, kind }: { words: string[]; script: string; kind: Kind }): string {
  if (script.includes("GITHUB_ENV") && kind === "other") return "variables";
  const inline = inlineScript(words);
  const names = (inline === undefined ? words : mainCommand(commandsIn(inline), []).words)
    .filter((word) => /^[A-Za-z./][\w.:/-]*$/.test(word))
    .map((word) => basename(word).replace(/^\.+|\.\w+$/g, ""));
  // A runner's script has a name of its own, while another program is named with its subcommand.
  const own = names.filter((name) => !RUNNER.test(name)).slice(0, RUNNER.test(names[0] ?? "") ? 1 : 2);
  return own.join("-").slice(0, MAX_LENGTH) || (kind === "other" ? "step" : kind);
}
