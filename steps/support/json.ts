import { isDeepStrictEqual } from "node:util";
import { ensure } from "./ensure.js";

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Like `JSON.parse`, but an integer that a JavaScript number would round becomes its digits, as text. */
export function parseJson(text: string): unknown {
  const parsed: unknown = JSON.parse(text);
  if (!/\d{16}/.test(text)) return parsed;
  const isRounded = (token: string): boolean => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  return JSON.parse(
    text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) => (isRounded(token) ? `"${token}"` : token)),
  );
}

/** Reads a table cell as JSON if it is valid JSON, and otherwise as text. */
export function cellValue(cell: string): unknown {
  try {
    return parseJson(cell);
  } catch {
    return cell;
  }
}

export function commaList(cell = ""): string[] {
  return cell.split(/\s*,\s*/).filter(Boolean);
}

/** Merges objects deeply. Any other value is replaced. */
export function mergeInto(target: JsonObject, addition: JsonObject): void {
  for (const [key, value] of Object.entries(addition)) {
    const present = target[key];
    if (isObject(value) && isObject(present)) mergeInto(present, value);
    else target[key] = value;
  }
}

function follow(value: unknown, [step, ...rest]: string[]): unknown {
  if (step === undefined || value === undefined) return value;
  const items: unknown[] = Array.isArray(value) ? value : [];
  if (step === "[*]") return Array.isArray(value) ? items.map((item) => follow(item, rest)) : undefined;
  const [, key, wanted] = /^\[(\w+)=(.*)\]$/.exec(step) ?? [];
  if (key !== undefined) {
    const text = /^(["'])(.*)\1$/.exec(wanted ?? "")?.[2] ?? wanted;
    const match = items.find((item) => [wanted, text].includes(String((item as JsonObject | null)?.[key])));
    return follow(match, rest);
  }
  const name = step.startsWith("[") ? String(cellValue(step.slice(1, -1))) : step;
  return follow(value !== null && Object.hasOwn(value, name) ? (value as JsonObject)[name] : undefined, rest);
}

const stepsOf = (path: string): string[] => path.match(/\[[^\]]*\]|[^.[\]]+/g) ?? [];

/** A path in another syntax leads nowhere in any document, so it must not count as absent. */
function refuseSenselessPath(document: unknown, path: string): void {
  const steps = stepsOf(path);
  const senseless = steps.find((step, at) => {
    const parent = follow(document, steps.slice(0, at));
    if (/^\[\w+==/.test(step) || (at === 0 && step === "$")) return true;
    const isList = Array.isArray(parent) && !steps.slice(0, at).includes("[*]");
    return isList && !/^(\d+|\[(\d+|\*|\w+=.*)\])$/.test(step);
  });
  ensure(
    senseless === undefined,
    `${path}: ${senseless} means nothing there. A path looks like items[0].sku, items[sku=tea].stock or items[*].sku`,
  );
}

/** Follows a path such as `units[0].name`, `units[name=e2e].status`, `units[*].name` or `tasks["task.a"].env`. */
export function valueAt(document: unknown, path: string): unknown {
  return follow(document, stepsOf(path));
}

/** Whether a value meets an expectation, which is JSON, plain text, `/a pattern/` or `(absent)`. */
function meets(actual: unknown, expectation: string): boolean {
  if (expectation === "(absent)") return actual === undefined;
  const pattern = /^\/(.+)\/$/.exec(expectation)?.[1];
  if (pattern === undefined) return actual === expectation || isDeepStrictEqual(actual, cellValue(expectation));
  if (actual === undefined || actual === null) return false;
  return new RegExp(pattern).test(typeof actual === "string" ? actual : JSON.stringify(actual));
}

export const isSpecial = (expectation: string): boolean => /^(\/.+\/|\(absent\))$/.test(expectation);

export const escapedForPattern = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** Like `meets`, for a value that is always text, such as a header. So `1` is not JSON here. */
export const meetsAsText = (actual: string | undefined, expectation: string): boolean =>
  actual === expectation || (isSpecial(expectation) && meets(actual, expectation));

export function assertPaths(document: unknown, rows: string[][]): void {
  const faults = rows.flatMap(([path = "", expectation = "", ...extra]) => {
    ensure(extra.length === 0, "each row has two cells: a path, and the value that is expected there");
    const actual = valueAt(document, path);
    if (actual === undefined && expectation === "(absent)") refuseSenselessPath(document, path);
    return meets(actual, expectation) ? [] : [`${path}: expected ${expectation}, found ${JSON.stringify(actual)}`];
  });
  ensure(faults.length === 0, faults.join("\n"));
}
