import { isDeepStrictEqual } from "node:util";
import { ensure } from "./ensure.js";

export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Reads a table cell as JSON if it is valid JSON, and otherwise as text. */
export function cellValue(cell: string): unknown {
  try {
    return JSON.parse(cell);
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
    const match = items.find((item) => String((item as JsonObject | null)?.[key]) === wanted);
    return follow(match, rest);
  }
  const name = step.startsWith("[") ? String(cellValue(step.slice(1, -1))) : step;
  return follow(value !== null && Object.hasOwn(value, name) ? (value as JsonObject)[name] : undefined, rest);
}

/** Follows a path such as `units[0].name`, `units[name=e2e].status`, `units[*].name` or `tasks["task.a"].env`. */
export function valueAt(document: unknown, path: string): unknown {
  return follow(document, path.match(/\[[^\]]*\]|[^.[\]]+/g) ?? []);
}

/** Whether a value meets an expectation, which is JSON, plain text, `/a pattern/` or `(absent)`. */
function meets(actual: unknown, expectation: string): boolean {
  if (expectation === "(absent)") return actual === undefined;
  const pattern = /^\/(.+)\/$/.exec(expectation)?.[1];
  if (pattern === undefined) return actual === expectation || isDeepStrictEqual(actual, cellValue(expectation));
  if (actual === undefined || actual === null) return false;
  return new RegExp(pattern).test(typeof actual === "string" ? actual : JSON.stringify(actual));
}

/** Like `meets`, for a value that is always text, such as a header. So `1` is not JSON here. */
export const meetsAsText = (actual: string | undefined, expectation: string): boolean =>
  actual === expectation || (/^(\/.+\/|\(absent\))$/.test(expectation) && meets(actual, expectation));

export function assertPaths(document: unknown, rows: string[][]): void {
  const faults = rows.flatMap(([path = "", expectation = "", ...extra]) => {
    ensure(extra.length === 0, "each row has two cells: a path, and the value that is expected there");
    const actual = valueAt(document, path);
    return meets(actual, expectation) ? [] : [`${path}: expected ${expectation}, found ${JSON.stringify(actual)}`];
  });
  ensure(faults.length === 0, faults.join("\n"));
}
