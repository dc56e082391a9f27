import { isRecord } from "../../../model/names.js";
import { textOf, type Mapping } from "../../files/user-files.js";

/** The value of an expression of GitHub Actions. Undefined means that it cannot be known here. */
type Result = unknown;

const TOKEN = /\s*('(?:''|[^'])*'|[=!]=|&&|\|\||[!(),]|[\w-]+(?:\.[\w-]+|\[[^\]]*\])*|\S)/g;
const MAX_TOKENS = 200;
const CONSTANTS: Mapping = { true: true, false: false, null: null };
const lower = (value: Result): string => String(value ?? "").toLowerCase();
const FUNCTIONS: Record<string, (...args: Result[]) => Result> = {
  success: () => true,
  always: () => true,
  failure: () => false,
  cancelled: () => false,
  contains: (text, part) => lower(text).includes(lower(part)),
  startswith: (text, part) => lower(text).startsWith(lower(part)),
  endswith: (text, part) => lower(text).endsWith(lower(part)),
  format: (text, ...values) => String(text).replace(/\{(\d+)\}/g, (_, at: string) => textOf(values[Number(at)]) ?? ""),
  fromjson: (text) => {
    try {
      return JSON.parse(String(text)) as Result;
    } catch {
      return undefined;
    }
  },
};

/** In these contexts a missing key is null, as on GitHub. In the others it is unknown, since only some keys are set. */
const FULLY_KNOWN_CONTEXTS = /^(matrix|env|secrets|vars|inputs)$/;

function lookUp(path: string, contexts: Mapping): Result {
  const keys = path.match(/[\w-]+/g) ?? [];
  const missing = FULLY_KNOWN_CONTEXTS.test(keys[0] ?? "") && keys.length > 1 ? null : undefined;
  // A key that is there with no value stands for one that is not known.
  return keys.reduce<unknown>(
    (at, key) =>
      at === undefined ? at : isRecord(at) && Object.hasOwn(at, key) ? at[key] : at === contexts ? undefined : missing,
    contexts,
  );
}

/** Evaluates a GitHub Actions expression. Returns undefined if its value is unknown or its syntax is unsupported. */
export function evaluate(expression: string, contexts: Mapping): Result {
  const tokens = Array.from(expression.matchAll(TOKEN), ([, token]) => token as string);
  const take = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined;

  function operand(): Result {
    const token = tokens.shift() ?? "";
    if (token === "!") return ((value) => (value === undefined ? value : !value))(operand());
    if (token === "(") return [disjunction(), take(")")][0];
    if (token.startsWith("'")) return token.slice(1, -1).replaceAll("''", "'");
    if (!take("(")) return /^\d/.test(token) ? Number(token) : lookUp(token, { ...contexts, ...CONSTANTS });
    const args: Result[] = [];
    for (; tokens.length > 0 && !take(")"); take(",")) args.push(disjunction());
    const name = token.toLowerCase();
    return args.includes(undefined) || !Object.hasOwn(FUNCTIONS, name) ? undefined : FUNCTIONS[name]?.(...args);
  }

  function comparison(): Result {
    const left = operand();
    const wantsEqual = take("==") || (take("!=") ? false : undefined);
    if (wantsEqual === undefined) return left;
    const right = operand();
    return left === undefined || right === undefined ? undefined : (lower(left) === lower(right)) === wantsEqual;
  }

  function conjunction(): Result {
    let value = comparison();
    while (take("&&")) {
      const right = comparison();
      value = value === undefined ? (right === undefined || right ? undefined : right) : value && right;
    }
    return value;
  }

  function disjunction(): Result {
    let value = conjunction();
    while (take("||")) {
      const right = conjunction();
      value = value === undefined ? (right === true ? right : undefined) : value || right;
    }
    return value;
  }

  const value = tokens.length > MAX_TOKENS ? undefined : disjunction();
  return tokens.length > 0 ? undefined : value;
}

/** Fills in each `${{ ... }}` of a text. Returns undefined if one cannot be known here. */
export function fillIn(template: unknown, contexts: Mapping): string | undefined {
  let isKnown = true;
  const text = (textOf(template) ?? "").replace(/\$\{\{(.*?)\}\}/gs, (_, expression: string) => {
    const value = evaluate(expression, contexts);
    isKnown &&= value !== undefined;
    return textOf(value) ?? "";
  });
  return isKnown ? text : undefined;
}

/** Like `fillIn`, but a text that is one expression keeps the type of its value, which may be a list. */
export function valueOf(template: unknown, contexts: Mapping): Result {
  if (typeof template !== "string") return template;
  const whole = /^\s*\$\{\{((?:(?!\}\}).)*)\}\}\s*$/s.exec(template)?.[1];
  return whole === undefined ? fillIn(template, contexts) : evaluate(whole, contexts);
}

/** Evaluates an `if:` condition. A missing condition, or one whose value is unknown, counts as true. */
export function isConditionTrue(condition: unknown, contexts: Mapping): boolean {
  const value = evaluate((textOf(condition) ?? "true").replace(/^\s*\$\{\{(.*)\}\}\s*$/s, "$1"), contexts);
  return value === undefined || Boolean(value);
}
