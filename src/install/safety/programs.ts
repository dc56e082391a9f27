// Finds a command's row in the table of programs, also where a launcher or an interpreter starts that program.
import { basename } from "node:path";
import { operandsOf } from "../shell/words.js";
import { unwrapped, type Wrapper } from "../shell/wrappers.js";
import { PROGRAMS, type Program } from "./program-table.js";

const anchored = (row: Program): { row: Program; is: RegExp; with: RegExp | undefined } => ({
  row,
  is: new RegExp(`^(${row.is})( |$)`),
  with: row.with === undefined ? undefined : new RegExp(`^(${row.with})$`, "s"),
});
const ROWS = PROGRAMS.map(anchored);
/** The same command is looked up for several purposes. */
const FOUND = new WeakMap<string[], Program | undefined>();

/** Programs that start another, which then decides what happens. Unlike a wrapper, each says what a command is for. */
const LAUNCHERS: Wrapper[] = [
  { is: "python[\\d.]* -m", only: "" },
  { is: "coverage run", valued: "--(source|rcfile|omit|include)" },
  { is: "nyc|c8", valued: "-[rxn]|--(reporter|exclude|include|require|lines|branches)" },
  { is: "shx" },
];
const INTERPRETERS: Wrapper[] = [
  {
    is: "node|tsx|ts-node|python[\\d.]*|ruby|php[\\d.]*",
    valued: "-[rdWXI]|--(require|import|loader)",
    only: "-[rduBWXI].*|--(require|import|loader|env-file|experimental|no-|max-|enable-|expose-|trace-|inspect).*",
  },
];
/** The folders that hold installed programs, and the launch scripts that tools put into a project. */
const INSTALLED = new RegExp(
  [
    "^(/usr(/local)?)?/s?bin/[^/]+$",
    "(^|/)(node_modules/(\\.|[^/]+/)bin|vendor/bin|\\.?v?env/bin(?!/pip)|go/bin)/[^/]+$",
    "(^|/)bin/(rails|rake|rspec|rubocop|brakeman|bundle|yarn|phpunit|playwright)$",
    "(^|/)(gradlew|mvnw|artisan|manage\\.py|wait[-_]?for[^/]*)$",
  ].join("|"),
);

/** The packages that have Playwright's command. */
const PLAYWRIGHT = /^(.*node_modules\/)?(@playwright\/test|playwright(-core)?)(\/cli(\.js)?)?$/;

/** Finds the command that a launcher or an interpreter starts, such as `pytest -q` in `python -m pytest -q`. */
export function launched(words: string[]): string[] {
  if (/^(nyc|c8) (report|check\S*)$/.test(words.slice(0, 2).join(" "))) return words;
  const [program = "", ...args] = unwrapped([nameOf(words[0] ?? ""), ...words.slice(1)], LAUNCHERS);
  const [file = "", ...rest] = unwrapped([program, ...args], INTERPRETERS);
  // An interpreter's file is the project's own, even if it has the name of a known program.
  return [nameOf(file === program ? file : `./${file}`), ...rest];
}

/** A known program's name. Any other file keeps its folder, so that `./scripts/sort` is not taken for `sort`. */
function nameOf(path: string): string {
  const name = path.replace(/(?<=^@?[\w/-]+)@[\w.^~-]+$/, "");
  if (PLAYWRIGHT.test(name)) return "playwright";
  return INSTALLED.test(name) ? basename(name).replace(/\.[cm]?js$/, "") : name;
}

/** Finds the row for a command that starts at its program. */
export function factsOf(words: string[]): Program | undefined {
  if (!FOUND.has(words)) FOUND.set(words, rowOf(words));
  return FOUND.get(words);
}

function rowOf(words: string[]): Program | undefined {
  const [program = "", ...args] = launched(words);
  if (args.length === 1 && args[0] === "--version" && !program.includes("/")) return { is: program, does: "reads" };
  const line = [program, ...operandsOf(args)].join(" ");
  return ROWS.find(({ is, with: flag }) => is.test(line) && (!flag || args.some((arg) => flag.test(arg))))?.row;
}
