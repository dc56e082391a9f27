/** Orders names by their UTF-8 bytes, as Nix does. JavaScript's own order differs above U+FFFF. */
export function compareNames(left: string, right: string): number {
  const shared = Math.min(left.length, right.length);
  for (let index = 0; index < shared; index++) {
    if (left.charCodeAt(index) !== right.charCodeAt(index)) {
      return (left.codePointAt(index) as number) - (right.codePointAt(index) as number);
    }
  }
  return left.length - right.length;
}

export function sortedEntries<Value>(record: Record<string, Value>): [string, Value][] {
  return Object.entries(record).sort(([left], [right]) => compareNames(left, right));
}

const ESCAPES: Record<string, string> = { '"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t", $: "\\$" };

function quote(text: string): string {
  return `"${text.replace(/["\\\n\r\t$]/g, (character) => ESCAPES[character] as string)}"`;
}

/** The one-line Nix text of a JSON value: every name quoted and sorted, list order kept. `stateHash` hashes it. */
export function toCanonicalNix(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (typeof value === "number") return value < 0 ? `(${value})` : String(value);
  if (value === null || typeof value === "boolean") return String(value);
  if (Array.isArray(value)) return `[ ${value.map((item) => `${toCanonicalNix(item)} `).join("")}]`;
  const entries = sortedEntries(value as Record<string, unknown>);
  return `{ ${entries.map(([key, item]) => `${quote(key)} = ${toCanonicalNix(item)}; `).join("")}}`;
}

/**
 * Sorts the keys at every depth, so that the same model gives the same bytes however it was written. Parts that are
 * already sorted are not copied.
 */
export function withSortedKeys<Value>(value: Value): Value {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) {
    return value.some((item) => typeof item === "object") ? (value.map(withSortedKeys) as Value) : value;
  }
  const record = value as Record<string, unknown>;
  const keys = Object.keys(record);
  const entries = keys.toSorted(compareNames).map((key) => [key, withSortedKeys(record[key])] as const);
  const isInOrder = entries.every(([key, item], index) => key === keys[index] && item === record[key]);
  return isInOrder ? value : (Object.fromEntries(entries) as Value);
}
