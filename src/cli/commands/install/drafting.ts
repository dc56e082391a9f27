// Drafts a declaration by the user's flags, and on a terminal by their answers.
import { createInterface } from "node:readline";
import { keptChoices } from "../../../install/choices.js";
import { draftDeclaration, type Draft } from "../../../install/draft.js";
import type { Question } from "../../../install/files/notes.js";
import { machineFor } from "../../../install/machine.js";
import type { Choices } from "../../../install/request.js";
import { usageError } from "../../../model/errors.js";
import { toAscii } from "../../../report/terminal.js";
import type { Invocation } from "../../invocation.js";
import { COMMANDS } from "../../table/commands.js";

/** The choices that this command line makes. */
export function givenChoices({ args }: Invocation): Choices {
  if (args.has("compose") && args.has("no-compose")) throw usageError("give --compose or --no-compose, not both");
  // A job's name may hold spaces.
  const jobs = args.texts("job").flatMap((value) => value.split(",").map((name) => name.trim()));
  const choices = {
    compose: args.has("no-compose") ? false : args.text("compose"),
    job: args.has("job") ? jobs.filter(Boolean).join() : undefined,
    "dev-command": args.text("dev-command")?.trim(),
    "test-command": args.text("test-command")?.trim(),
  };
  for (const [flag, value] of Object.entries(choices)) if (value === "") throw usageError(`--${flag} needs a value`);
  return Object.fromEntries(Object.entries(choices).filter(([, value]) => value !== undefined));
}

/** Returns a function that drafts this project's declaration. */
export async function drafterOf(
  { env, program }: Invocation,
  root: string,
  isFlake: boolean,
): Promise<(choices: Choices, hasEngine?: boolean) => Draft> {
  const builtInCommands = COMMANDS.flatMap(({ name, group }) =>
    group === "project" || group === "everyday" ? [] : name,
  );
  const settingFault = (await program.source.draftCompiler?.())?.settingFault;
  const machine = { ...(await machineFor(root, isFlake, env)), settingFault };
  return (choices, hasEngine = machine.hasEngine) =>
    draftDeclaration(root, { ...choices, builtInCommands, caller: env }, { ...machine, hasEngine });
}

/** Asks until the answer is one of the numbers. An empty line takes the first choice, and the end of input none. */
async function answerTo(
  { terminal }: Invocation,
  lines: AsyncIterator<string>,
  { question, choices }: Question,
): Promise<string | undefined> {
  terminal.print(toAscii([question, ...choices.map(({ name }, at) => `  ${at + 1}. ${name}`)].join("\n")));
  for (;;) {
    void terminal.stdout.write(`Type a number from 1 to ${choices.length} [1]: `);
    const line = await lines.next();
    if (line.done) return undefined;
    const choice = choices[Number(line.value.trim() || 1) - 1];
    if (choice !== undefined) return choice.value;
  }
}

/** Drafts the declaration, and returns it with the choices that led to it. */
export async function draftFor(
  invocation: Invocation,
  root: string,
  isFlake: boolean,
): Promise<{ draft: Draft; choices: Choices }> {
  const drafter = await drafterOf(invocation, root, isFlake);
  const choices = { ...keptChoices(root), ...givenChoices(invocation) };
  let draft = drafter(choices);
  const open = (): Question | undefined => draft.questions.find(({ flag }) => choices[flag] === undefined);
  const hasPerson = process.stdin.isTTY && process.stdout.isTTY && !invocation.json && !invocation.env.CI;
  if (!hasPerson || open() === undefined) return { draft, choices };
  // The terminal itself edits the line, so Ctrl-C ends the command before it has written anything.
  const input = createInterface({ input: process.stdin, terminal: false });
  const lines = input[Symbol.asyncIterator]();
  try {
    for (let question = open(); question !== undefined; question = open()) {
      const answer = await answerTo(invocation, lines, question);
      if (answer === undefined) break;
      choices[question.flag] = answer;
      draft = drafter(choices);
    }
  } finally {
    input.close();
  }
  return { draft, choices };
}
