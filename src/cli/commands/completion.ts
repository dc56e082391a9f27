import { storedRunsReader } from "../../api/runs/history.js";
import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { oneLine } from "../../report/text.js";
import { bashAnswer, splitLine } from "../completion/line.js";
import { offersFor, type Offer } from "../completion/offers.js";
import { SCRIPTS } from "../completion/scripts.js";
import type { Handler } from "../invocation.js";
import { Arguments } from "../table/arguments.js";

/** Prints a shell's completion script or, when that script calls with the line typed so far, the completions. */
export const completion: Handler = async (invocation) => {
  const { operands, args, terminal } = invocation;
  const [shell = ""] = operands;
  if (!Object.hasOwn(SCRIPTS, shell)) throw usageError(unknownName("shell", shell, Object.keys(SCRIPTS)));
  const [typed, piece = ""] = args.rest;
  if (typed === undefined) {
    terminal.print(SCRIPTS[shell] as string);
    return 0;
  }
  const line = splitLine(typed);
  // Find the project as the typed line would. Say nothing of it, since the user is in the middle of that line.
  const meant = new Arguments(line.words);
  const loader = invocation.loaderWith({
    named: meant.text("project"),
    isDry: meant.has("dry-run"),
    notifier: { note: () => undefined },
  });
  const assets = await loader.assetsIfAny().catch(() => undefined);
  const recentRuns = assets === undefined ? () => [] : await storedRunsReader(loader);
  const answers = ([value, description = ""]: Offer): string[] => {
    if (shell === "bash") return bashAnswer(value, line, piece);
    const [word, divider] = shell === "zsh" ? [value.replace(/[\\:]/g, "\\$&"), ":"] : [value, "\t"];
    return [description === "" ? word : word + divider + oneLine(description)];
  };
  for (const answer of offersFor(line, { assets, recentRuns }).flatMap(answers)) terminal.print(answer);
  return 0;
};
