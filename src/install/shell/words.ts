import { basename } from "node:path";

const WORD = /\s*((?:\\[^]|"(?:\\[^]|[^"\\])*"?|'[^']*'?|[^\s;&|()<>"'\\])+)/gy;
const QUOTED = /\\([^])|"((?:\\[^]|[^"\\])*)"?|'([^']*)'?/g;

const withoutEscapes = (text: string): string => text.replace(/\\\n|\\([^])/g, "$1");

/** Splits a command into words as Compose does: it honours quotes, expands nothing, and stops at the first operator. */
export const splitWords = (text: string): string[] =>
  Array.from(text.matchAll(WORD), ([, word = ""]) =>
    word.replace(QUOTED, (whole, _, double?: string, single?: string) => single ?? withoutEscapes(double ?? whole)),
  );

/** Returns every value that the flags are given, as `--flag value` or `--flag=value`. */
export function flagValues(words: string[], ...flags: string[]): string[] {
  return words.flatMap((word, at) => {
    if (flags.includes(word)) return words[at + 1] ?? [];
    return flags.some((flag) => word.startsWith(`${flag}=`)) ? word.slice(word.indexOf("=") + 1) : [];
  });
}

/** The arguments that are not flags. */
export const operandsOf = (args: string[]): string[] => args.filter((word) => !word.startsWith("-"));

export const isShell = (program: string): boolean => /^(ba|da|a|z)?sh$/.test(basename(program));

/** The script of a command such as `sh -c <script>`. */
export function inlineScript([program = "", ...args]: string[]): string | undefined {
  const call = shellCall(args);
  return isShell(program) && call.isInline ? call.operands[0] : undefined;
}

/** Splits a shell's arguments into its own options and the rest, which begins with its script or file. */
export function shellCall(args: string[]): { options: string[]; operands: string[]; isInline: boolean } {
  let at = 0;
  while (/^[-+]/.test(args[at] ?? "")) at += /^[-+][a-z]*o$/i.test(args[at] as string) ? 2 : 1;
  const options = args.slice(0, at);
  return { options, operands: args.slice(at), isInline: options.some((word) => /^-[a-z]*c/.test(word)) };
}
