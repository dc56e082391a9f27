import { posix } from "node:path";
import { operandsOf } from "../shell/words.js";
import { pathFrom, TEMPORARY, TOP, UNKNOWN } from "./paths.js";

type Printer = (args: string[], folder: string, input: string) => string;

const below = (paths: string[]): string => (paths.length > 0 ? paths : ["."]).map((path) => `${path}/*`).join(" ");

/** The folders in which `find` starts. */
export function startsOfFind(args: string[]): string[] {
  const rest = args.filter((word) => !/^-[HLP]$/.test(word));
  const end = rest.findIndex((word) => /^[-(!]/.test(word));
  const starts = end < 0 ? rest : rest.slice(0, end);
  return starts.length > 0 ? starts : ["."];
}

const filter: Printer = (args, _, input) => (operandsOf(args).every((word) => /^\d+$/.test(word)) ? input : UNKNOWN);
const absolute: Printer = (args, folder) => pathFrom(folder, operandsOf(args)[0] ?? ".");

/** What programs print, as far as it may become a path. A `*` stands for some plain name. */
const PRINTERS: [RegExp, Printer][] = [
  [/^(echo|printf)\b/, (args) => args.filter((word) => !/^(-[neE]+|%s(\\[n0])?)$/.test(word)).join(" ")],
  [/^(pwd|realpath|readlink -[fe])\b/, absolute],
  [/^mktemp\b/, temporaryPath],
  [/^dirname /, (args) => (args.at(-1)?.startsWith(UNKNOWN) ? UNKNOWN : posix.dirname(args.at(-1) as string))],
  [/^git rev-parse --show-toplevel$/, () => TOP],
  [/^(basename|seq|nproc|uname|id|whoami|date|wc|git (describe|rev-parse( --short)? HEAD$))\b/, () => "*"],
  [/^(git (ls-files|diff .*--name-only)|go list)\b/, () => below([])],
  [/^ls\b/, (args) => below(operandsOf(args))],
  [/^find\b(?!.* -(printf|exec))/, (args) => below(startsOfFind(args))],
  [/^grep .*-\w*l/, (args) => below(operandsOf(args).slice(1))],
  [/^grep (?!.*-\w*o)/, (args, _, input) => (operandsOf(args).length === 1 ? input : UNKNOWN)],
  [/^(cat|sort|uniq|head|tail)\b/, filter],
  [/^tee\b/, (_, __, input) => input],
];

/** The path that `mktemp` makes. */
export function temporaryPath(args: string[], folder: string): string {
  const [named] = operandsOf(args);
  const parent = args.find((word) => word.startsWith("--tmpdir="))?.slice("--tmpdir=".length);
  if (parent !== undefined) return `${pathFrom(folder, parent)}/*`;
  return named === undefined || args.some((word) => /^-\w*t$/.test(word)) ? `${TEMPORARY}/*` : pathFrom(folder, named);
}

/** What a command prints, given its input. */
export function printedBy(words: string[], folder: string, input: string): string {
  const line = words.join(" ");
  return PRINTERS.find(([pattern]) => pattern.test(line))?.[1](words.slice(1), folder, input) ?? UNKNOWN;
}
