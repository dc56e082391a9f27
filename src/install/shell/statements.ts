import { basename } from "node:path";
import { tokenize } from "./tokens.js";

/** A part of a script that can be kept or dropped by itself: a command, a pipeline, or a whole `if` or loop. */
export interface Statement {
  text: string;
  /** The operator after the statement: `&&`, `&` for the background, or a line break, which also stands for `;`. */
  joiner: "&&" | "&" | "\n";
  /** The words of each simple command, starting at its program. A command that only sets variables has no words. */
  commands: string[][];
  /** The files that its output is redirected to. */
  writes: string[];
}

const OPENERS = /^(if|for|while|until|case|\{)$/;
const CLOSERS = /^(fi|done|esac|\})$/;
const KEYWORDS = /^(if|then|else|elif|fi|while|until|do|done|esac|[{}!])$/;
const ASSIGNMENT = /^[A-Za-z_]\w*=/;
/** Programs that run the rest of their arguments. */
const WRAPPER =
  /^(exec|time|env|nohup|cross-env|npx|bunx|pnpx|xvfb-run|env-cmd|dotenv|timeout \d\S*|(npm|pnpm|yarn) (exec|dlx)|(uv|poetry|pipenv|pdm|dotenvx) run|bundle exec)$/;

/** Removes the assignments and the wrappers in front of a command's program. */
function unwrapped(words: string[]): string[] {
  let rest = words;
  for (;;) {
    const taken = [2, 1].find((count) => rest.length > count && WRAPPER.test(rest.slice(0, count).join(" ")));
    const afterDashes = /^(dotenv|env-cmd)/.test(rest[0] ?? "") ? rest.indexOf("--") + 1 : 0;
    if (ASSIGNMENT.test(rest[0] ?? "") || (rest !== words && rest[0]?.startsWith("-"))) rest = rest.slice(1);
    else if (taken === undefined) return rest;
    else rest = rest.slice(Math.max(taken, afterDashes));
  }
}

/** The script of a command such as `sh -c <script>`. */
export function inlineScript([program = "", ...args]: string[]): string | undefined {
  const at = args.findIndex((word) => /^-[a-z]*c$/.test(word));
  return /^(ba|da|a|z)?sh$/.test(basename(program)) && at >= 0 ? args[at + 1] : undefined;
}

/** Splits a shell script into its top-level statements. */
export function statementsOf(script: string): Statement[] {
  const statements: Statement[] = [];
  let [start, depth, previous] = [-1, 0, "\n"];
  let [commands, writes, words]: [string[][], string[], string[]] = [[], [], []];
  const endCommand = (): void => {
    if (words.length > 0) commands.push(unwrapped(words));
    words = [];
  };
  const endStatement = (end: number, joiner: Statement["joiner"]): void => {
    if (start >= 0) statements.push({ text: script.slice(start, end).trim(), joiner, commands, writes });
    [start, commands, writes] = [-1, [], []];
  };
  for (const { value, isOperator, start: at } of tokenize(script)) {
    if (value === "\n" && isOperator && /^(\|\|?|&&)$/.test(previous)) continue;
    if (isOperator && !/[<>]/.test(value)) endCommand();
    if (isOperator && depth <= 0 && /^(\n|;|&&?)$/.test(value))
      endStatement(at, value === "&&" || value === "&" ? value : "\n");
    else if (start < 0) start = at;
    // A `case` pattern ends with an unmatched `)`, which must not lower the depth.
    if (isOperator) depth += value === "(" ? 1 : value === ")" && !/\bcase\b/.test(script.slice(start, at)) ? -1 : 0;
    else if (/>$/.test(previous)) writes.push(value);
    else if (!/[<>]/.test(previous)) {
      if (words.length === 0) depth += OPENERS.test(value) ? 1 : CLOSERS.test(value) ? -1 : 0;
      if (words.length > 0 || !KEYWORDS.test(value)) words.push(value);
    }
    previous = isOperator ? value : "";
  }
  endCommand();
  endStatement(script.length, "\n");
  return statements;
}

/** Every simple command of a script. */
export const commandsIn = (script: string): string[][] => statementsOf(script).flatMap(({ commands }) => commands);

/** Returns every value that the flags are given, as `--flag value` or `--flag=value`. */
export function flagValues(words: string[], ...flags: string[]): string[] {
  return words.flatMap((word, at) => {
    if (flags.includes(word)) return words[at + 1] ?? [];
    return flags.some((flag) => word.startsWith(`${flag}=`)) ? word.slice(word.indexOf("=") + 1) : [];
  });
}
