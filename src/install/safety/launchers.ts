// How programs that start other commands, or that move to another folder, read their arguments.
import { shellQuote } from "../../model/shell-quote.js";
import { UNKNOWN } from "./paths.js";
import { startsOfFind } from "./printed.js";

/** The flags that make a program work in another folder. */
const FOLDER_FLAGS: Partial<Record<string, RegExp>> = {
  git: /^-C$/,
  go: /^-C$/,
  env: /^(-C|--chdir)$/,
  make: /^(-C|--directory)$/,
  npm: /^--prefix$/,
  pnpm: /^(-C|--dir)$/,
  yarn: /^--cwd$/,
  bun: /^--cwd$/,
};
const XARGS_VALUED = /^-[adEILnPs]$/;

/** Takes a flag such as `make -C docs` out of a command. Returns the other words, and the folder that it names. */
export function folderFlagOf(given: string[]): { words: string[]; path: string } {
  const [program = "", ...args] = given;
  // Git's settings would hide its subcommand.
  while (program === "git" && args[0] === "-c") args.splice(0, 2);
  const at = args.findIndex(
    (word) => Object.hasOwn(FOLDER_FLAGS, program) && FOLDER_FLAGS[program]?.test(word.split("=")[0] as string),
  );
  if (at < 0 || args.slice(0, at).includes("--")) return { words: [program, ...args], path: "." };
  const [, attached] = (args[at] as string).split(/=(.*)/s);
  const [, next = "."] = args.splice(at, attached === undefined ? 2 : 1);
  return { words: [program, ...args], path: attached ?? next };
}

/** The commands that `xargs` runs for this input. */
export function commandsOfXargs(args: string[], input: string): string[][] {
  let at = 0;
  let placeholder: string | undefined;
  for (let flag = args[at]; flag?.startsWith("-"); flag = args[at]) {
    if (/^(-[Ii]|--replace)/.test(flag))
      placeholder = flag === "-I" ? args[at + 1] : flag.replace(/^(-.|--replace=?)(?<!^--)/, "") || "{}";
    at += XARGS_VALUED.test(flag) ? 2 : 1;
  }
  const command = at < args.length ? args.slice(at) : ["echo"];
  const readsFile = args.slice(0, at).some((flag) => /^(-a|--arg-file)/.test(flag));
  const items = readsFile ? [UNKNOWN] : input.split(/\s+|\\[n0]/).filter(Boolean);
  if (placeholder === undefined) return [[...command, ...items]];
  return items.map((item) => command.map((word) => word.split(placeholder).join(item)));
}

/** The commands that `find` runs, each with the folder in which it does. */
export function commandsOfFind(args: string[]): { inner: string[]; folder: string }[] {
  return args.flatMap((flag, at) => {
    if (!/^-(exec|ok)(dir)?$/.test(flag)) return [];
    const end = args.findIndex((word, other) => other > at && (word === ";" || word === "+"));
    const command = args.slice(at + 1, end < 0 ? undefined : end);
    const moves = flag.endsWith("dir");
    return startsOfFind(args).map((start) => ({
      inner: command.map((word) => word.split("{}").join(moves ? "./*" : `${start}/*`)),
      folder: moves ? start : ".",
    }));
  });
}

/** The programs that start the project's own scripts, or an installed program. */
const RUNNER = /^(npm|npx|pnpm|yarn|bun|make|just|bash|sh)( |$)/;

/**
 * Guesses the scripts that a program which is not understood may run, as `retry 3 npm test` and
 * `start-server-and-test "npm start" 3000 "npm test"` do.
 */
export function scriptsGuessedAmong(args: string[]): string[] {
  const quoted = args.filter((word) => word.includes(" ") && RUNNER.test(word));
  const at = args.findIndex((word) => !word.includes(" ") && RUNNER.test(word));
  return at < 0 || at === args.length - 1 ? quoted : [...quoted, args.slice(at).map(shellQuote).join(" ")];
}
