import { join } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import type { Recipe } from "../recipes/recipe.js";
import type { Recipes } from "../recipes/recipes.js";
import { statementsOf, type Statement } from "../shell/statements.js";
import { checkoutHazardOf, hazardOf } from "./hazards.js";
import { DATABASE_CLIENT, kindOf, type Kind } from "./kinds.js";

/** A shell statement, with its kind and whether it is safe to run. */
export interface ClassifiedStatement {
  text: string;
  kind: Kind;
  /** The words of the command that decided `kind`. */
  words: string[];
  /** Why the statement must not run in a developer's checkout. Undefined if it is safe. */
  hazard?: string;
  isBackground: boolean;
}

interface ScriptContext {
  folder: string;
  /** The recipes that are being read, the outermost first. */
  callers: Recipe[];
  /** True if the script was written for a throwaway machine or a container, and not for a developer's checkout. */
  assumesThrowawayHost: boolean;
}

/** A statement with commands of several kinds takes the kind that comes first in this list. */
const PRECEDENCE: Kind[] = [
  "servers",
  "test",
  "migrate",
  "build",
  "check",
  "other",
  "install",
  "wait",
  "state",
  "noise",
];
const MAX_DEPTH = 5;
const CONDITION = /^(test|\[\[?|command|which)$/;

/** Whether a statement is worth a task: its kind is `test`, `migrate`, `build`, `check` or `other`. */
export const isWork = ({ kind }: Pick<ClassifiedStatement, "kind">): boolean => PRECEDENCE.slice(1, 6).includes(kind);

const dominant = <One extends Pick<ClassifiedStatement, "kind">>(items: One[]): One | undefined =>
  PRECEDENCE.map((kind) => items.find((item) => item.kind === kind)).find(Boolean);

/** Of the statements that are worth a task, returns the one whose kind has the highest precedence. */
export const dominantWork = (items: ClassifiedStatement[]): ClassifiedStatement | undefined =>
  dominant(items.filter(isWork));

/** Joins `[ -f x ] && command` into one statement, since neither half means anything alone. */
function withConditions(statements: Statement[]): Statement[] {
  return statements.reduce<Statement[]>((joined, next) => {
    const last = joined.at(-1);
    if (last?.joiner !== "&&" || !CONDITION.test(last.commands[0]?.[0] ?? "")) return [...joined, next];
    const text = `if ${last.text}; then ${next.text}; fi`;
    return [...joined.slice(0, -1), { ...next, text, commands: [...last.commands, ...next.commands] }];
  }, []);
}

/**
 * Rewrites two risky statements into safe ones: `sudo -u postgres psql` loses its `sudo`, and `cp a b` copies only if
 * `b` is missing. Returns undefined for any other statement.
 */
function safeRewriteOf({ text, commands }: Statement): ClassifiedStatement | undefined {
  const [words = [], ...others] = commands;
  if (words[0] === "sudo" && words[1] === "-u" && DATABASE_CLIENT.test(words[3] ?? ""))
    return { text: text.replace(/^sudo +-u +\S+ +/, ""), kind: "other", words: words.slice(3), isBackground: false };
  const paths = words.slice(1).filter((word) => !word.startsWith("-"));
  if (words[0] !== "cp" || others.length > 0 || paths.length !== 2 || /[$~*]|^\/|\/$/.test(paths.join(" ")))
    return undefined;
  const [from, to] = paths.map(shellQuote);
  return { text: `test -e ${to} || cp -R ${from} ${to}`, kind: "other", words: ["cp", ...paths], isBackground: false };
}

function itemsOfRecipe(recipes: Recipes, recipe: Recipe, { folder, callers }: ScriptContext): ClassifiedStatement[] {
  if (callers.length > MAX_DEPTH || callers.some(({ body }) => body === recipe.body)) return [];
  return classify(recipes, recipe.body, { folder, callers: [...callers, recipe], assumesThrowawayHost: false });
}

function itemsOfStatement(recipes: Recipes, statement: Statement, context: ScriptContext): ClassifiedStatement[] {
  const { text, commands, writes, joiner } = statement;
  const harmless = (context.assumesThrowawayHost || /\.env\S*$/.test(text)) && safeRewriteOf(statement);
  if (harmless) return [harmless];
  const own = dominant(commands.map((words) => ({ words, kind: kindOf(words) }))) ?? { words: [], kind: "state" };
  const isPolling = /^(until|while|for|timeout)\b/.test(text) && /\bsleep\b/.test(text) && own.kind !== "test";
  const writesAFile = own.kind === "noise" && writes.some((path) => !path.startsWith("/dev/"));
  const kind = isPolling ? "wait" : writesAFile ? "other" : own.kind;
  const item: ClassifiedStatement = { text, kind, words: own.words, isBackground: joiner === "&" };
  if (!isWork(item)) return [kind === "state" && /^cd +[/~]/.test(text) ? { ...item, kind: "noise" } : item];

  const called = commands.flatMap((words) => recipes.calledBy(words, context.folder));
  const inner = called.flatMap((recipe) => itemsOfRecipe(recipes, recipe, context));
  const hazard =
    hazardOf(statement) ??
    (context.assumesThrowawayHost ? checkoutHazardOf(recipes.repository, statement, context.folder) : undefined);
  const deeper = dominantWork(inner);
  const whole = { ...item, hazard, kind: deeper && (kind === "other" || deeper.kind === "test") ? deeper.kind : kind };
  const obstacle = inner.find((one) => one.kind === "servers" || one.hazard !== undefined);
  if (hazard !== undefined || obstacle === undefined) return [whole];
  // The called recipe uses containers or has an unsafe command. Inline it, so that its safe commands can run alone,
  // unless inlining would change their meaning.
  const canSplit =
    commands.length === 1 && !item.isBackground && called.every(({ worksWithoutRunner }) => worksWithoutRunner);
  const variables = /^(\w+=\S* +)+/.exec(text)?.[0];
  const exported: ClassifiedStatement[] = variables
    ? [{ ...item, text: `export ${variables.trim()}`, kind: "state" }]
    : [];
  if (canSplit) return [...exported, ...inner.map((one) => (one === deeper ? { ...one, kind: whole.kind } : one))];
  const reason = obstacle.hazard ?? "it uses containers, which all slots share";
  return [...inner.filter((one) => one.kind === "servers"), ...(deeper ? [{ ...whole, hazard: reason }] : [])];
}

/** Gives each statement of a script its kind and any hazard, following calls into the project's recipes. */
export function classify(recipes: Recipes, script: string, start: ScriptContext): ClassifiedStatement[] {
  let { folder } = start;
  const functions = new Map<string, ClassifiedStatement>();
  return withConditions(statementsOf(script)).flatMap((statement) => {
    const items = itemsOfStatement(recipes, statement, { ...start, folder });
    const [program = "", path = "."] = statement.commands[0] ?? [];
    const [main] = items;
    if (main !== undefined && /^(function +[\w-]+|[\w-]+ *\(\))/.test(statement.text)) {
      functions.set(program === "function" ? path : program, main);
      return isWork(main) && !main.hazard ? [{ ...main, kind: "state" as const }] : [];
    }
    // A call of a shell function takes the kind and the hazard of the function's body.
    const body = functions.get(program);
    if (body !== undefined) return [{ ...body, text: statement.text }];
    if (program === "cd" && !/^[/~$]/.test(path)) folder = join(folder, path);
    return items;
  });
}
