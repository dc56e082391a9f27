import { join } from "node:path";
import { shellQuote } from "../../model/shell-quote.js";
import type { Recipe } from "../recipes/recipe.js";
import type { Recipes } from "../recipes/recipes.js";
import { statementsOf, type Statement } from "../shell/statements.js";
import { foreignHazardOf, hazardOf } from "./hazards.js";
import { DATABASE_CLIENT, kindOf, type Kind } from "./kinds.js";

/** A statement, with what it is for. */
export interface Item {
  text: string;
  kind: Kind;
  /** The words of the command that gives it its kind. */
  words: string[];
  /** Why it must not run here. */
  hazard?: string;
  isBackground: boolean;
}

interface Place {
  folder: string;
  /** The recipes that are being read, the outermost first. */
  callers: Recipe[];
  /** True if the script was written for a throwaway machine or a container, and not for a developer's checkout. */
  isForeign: boolean;
}

/** The kind of a statement with several commands is the first of these that it has. */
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

export const isWork = ({ kind }: Pick<Item, "kind">): boolean => PRECEDENCE.slice(1, 6).includes(kind);

const leading = <One extends Pick<Item, "kind">>(items: One[]): One | undefined =>
  PRECEDENCE.map((kind) => items.find((item) => item.kind === kind)).find(Boolean);

export const leadingWork = (items: Item[]): Item | undefined => leading(items.filter(isWork));

/** Joins `[ -f x ] && command` into one statement, since neither half means anything alone. */
function withConditions(statements: Statement[]): Statement[] {
  return statements.reduce<Statement[]>((joined, next) => {
    const last = joined.at(-1);
    if (last?.joiner !== "&&" || !CONDITION.test(last.commands[0]?.[0] ?? "")) return [...joined, next];
    const text = `if ${last.text}; then ${next.text}; fi`;
    return [...joined.slice(0, -1), { ...next, text, commands: [...last.commands, ...next.commands] }];
  }, []);
}

/** Rewrites the statements that have a harmless form. Returns undefined for all others. */
function tamed({ text, commands }: Statement): Item | undefined {
  const [words = [], ...others] = commands;
  if (words[0] === "sudo" && words[1] === "-u" && DATABASE_CLIENT.test(words[3] ?? ""))
    return { text: text.replace(/^sudo +-u +\S+ +/, ""), kind: "other", words: words.slice(3), isBackground: false };
  const paths = words.slice(1).filter((word) => !word.startsWith("-"));
  if (words[0] !== "cp" || others.length > 0 || paths.length !== 2 || /[$~*]|^\/|\/$/.test(paths.join(" ")))
    return undefined;
  const [from, to] = paths.map(shellQuote);
  return { text: `test -e ${to} || cp -R ${from} ${to}`, kind: "other", words: ["cp", ...paths], isBackground: false };
}

function itemsOfRecipe(recipes: Recipes, recipe: Recipe, { folder, callers }: Place): Item[] {
  if (callers.length > MAX_DEPTH || callers.some(({ body }) => body === recipe.body)) return [];
  return classify(recipes, recipe.body, { folder, callers: [...callers, recipe], isForeign: false });
}

function itemsOfStatement(recipes: Recipes, statement: Statement, place: Place): Item[] {
  const { text, commands, writes, joiner } = statement;
  const harmless = (place.isForeign || /\.env\S*$/.test(text)) && tamed(statement);
  if (harmless) return [harmless];
  const own = leading(commands.map((words) => ({ words, kind: kindOf(words) }))) ?? { words: [], kind: "state" };
  const isPolling = /^(until|while|for|timeout)\b/.test(text) && /\bsleep\b/.test(text) && own.kind !== "test";
  const writesAFile = own.kind === "noise" && writes.some((path) => !path.startsWith("/dev/"));
  const kind = isPolling ? "wait" : writesAFile ? "other" : own.kind;
  const item: Item = { text, kind, words: own.words, isBackground: joiner === "&" };
  if (!isWork(item)) return [kind === "state" && /^cd +[/~]/.test(text) ? { ...item, kind: "noise" } : item];

  const called = commands.flatMap((words) => recipes.calledBy(words, place.folder));
  const inner = called.flatMap((recipe) => itemsOfRecipe(recipes, recipe, place));
  const hazard =
    hazardOf(statement) ?? (place.isForeign ? foreignHazardOf(recipes.repository, statement, place.folder) : undefined);
  const deeper = leadingWork(inner);
  const whole = { ...item, hazard, kind: deeper && (kind === "other" || deeper.kind === "test") ? deeper.kind : kind };
  const obstacle = inner.find((one) => one.kind === "servers" || one.hazard !== undefined);
  if (hazard !== undefined || obstacle === undefined) return [whole];
  // Run the harmless commands of such a recipe by themselves, if that does not change their meaning.
  const canSplit = commands.length === 1 && !item.isBackground && called.every(({ isPlain }) => isPlain);
  const variables = /^(\w+=\S* +)+/.exec(text)?.[0];
  const exported: Item[] = variables ? [{ ...item, text: `export ${variables.trim()}`, kind: "state" }] : [];
  if (canSplit) return [...exported, ...inner.map((one) => (one === deeper ? { ...one, kind: whole.kind } : one))];
  const reason = obstacle.hazard ?? "it uses containers, which all slots share";
  return [...inner.filter((one) => one.kind === "servers"), ...(deeper ? [{ ...whole, hazard: reason }] : [])];
}

/** Says what each statement of a script is for, looking into the recipes that it calls. */
export function classify(recipes: Recipes, script: string, start: Place): Item[] {
  let { folder } = start;
  const functions = new Map<string, Item>();
  return withConditions(statementsOf(script)).flatMap((statement) => {
    const items = itemsOfStatement(recipes, statement, { ...start, folder });
    const [program = "", path = "."] = statement.commands[0] ?? [];
    const [main] = items;
    if (main !== undefined && /^(function +[\w-]+|[\w-]+ *\(\))/.test(statement.text)) {
      functions.set(program === "function" ? path : program, main);
      return isWork(main) && !main.hazard ? [{ ...main, kind: "state" as const }] : [];
    }
    // The call of a function is whatever its body is.
    const body = functions.get(program);
    if (body !== undefined) return [{ ...body, text: statement.text }];
    if (program === "cd" && !/^[/~$]/.test(path)) folder = join(folder, path);
    return items;
  });
}
