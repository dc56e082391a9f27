import type { RunRecord } from "../../kernel/runs/records.js";
import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { oneLine } from "../../report/text.js";
import { checkoutPathsOf } from "../../runtime/checkout/open-checkout.js";
import { RegistryReader } from "../../runtime/registry/reader.js";
import { bashAnswer, splitLine } from "../completion/line.js";
import { offersFor, type Offer } from "../completion/offers.js";
import { SCRIPTS } from "../completion/scripts.js";
import type { Handler } from "../invocation.js";
import { Arguments } from "../table/arguments.js";

const OFFERED_RUNS = 20;

/** Prints a shell's completion script or, when that script calls with the line typed so far, the completions. */
export const completion: Handler = async (invocation) => {
  const { operands, args, terminal, caller } = invocation;
  const [shell = ""] = operands;
  if (!Object.hasOwn(SCRIPTS, shell)) throw usageError(unknownName("shell", shell, Object.keys(SCRIPTS)));
  const [typed, piece = ""] = args.rest;
  if (typed === undefined) {
    terminal.print(SCRIPTS[shell] as string);
    return 0;
  }
  const line = splitLine(typed);
  // Find the project as the typed line would, honouring its own --project.
  const meant = Object.assign(Object.create(invocation) as typeof invocation, { args: new Arguments(line.words) });
  const project = await meant.projectIfAny().catch(() => undefined);
  const recentRuns = (): RunRecord[] =>
    (project ? new RegistryReader(checkoutPathsOf(project, caller).registryDir).recentRuns(OFFERED_RUNS) : []).map(
      ({ record }) => record,
    );
  const answers = ([value, description = ""]: Offer): string[] => {
    if (shell === "bash") return bashAnswer(value, line, piece);
    const [word, divider] = shell === "zsh" ? [value.replace(/[\\:]/g, "\\$&"), ":"] : [value, "\t"];
    return [description === "" ? word : word + divider + oneLine(description)];
  };
  for (const answer of offersFor(line, { assets: project?.assets, recentRuns }).flatMap(answers))
    terminal.print(answer);
  return 0;
};
