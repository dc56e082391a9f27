/** Turns a key into the start of a variable name: `minioApi` and `minio-api` give `MINIO_API`. */
export function variableStem(key: string): string {
  return key
    .replace(/([a-z0-9])([A-Z])/g, "$1_$2")
    .replaceAll("-", "_")
    .toUpperCase();
}

/** Maps each endpoint to its default port key: the service's name for the first, and such as `minioConsole` for others. */
export function defaultPortKeys(service: string, endpoints: Record<string, unknown> = {}): Record<string, string> {
  const capitalised = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1);
  return Object.fromEntries(
    Object.keys(endpoints).map((endpoint, at) => [endpoint, at === 0 ? service : service + capitalised(endpoint)]),
  );
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Counts the edits between two names. Swapping two neighbouring characters counts as one. */
function editDistance(left: string, right: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: right.length + 1 }, (_, index) => index);
  for (let row = 1; row <= left.length; row++) {
    const current = [row];
    for (let column = 1; column <= right.length; column++) {
      const swapped = row > 1 && left[row - 1] === right[column - 2] && left[row - 2] === right[column - 1];
      current[column] = Math.min(
        (previous[column] as number) + 1,
        (current[column - 1] as number) + 1,
        (previous[column - 1] as number) + (left[row - 1] === right[column - 1] ? 0 : 1),
        swapped ? (older[column - 2] as number) + 1 : Infinity,
      );
    }
    [older, previous] = [previous, current];
  }
  return previous[right.length] as number;
}

/** Finds the known name that a mistyped one probably meant, if any is close enough. */
export function nearestName(typed: string, known: Iterable<string>): string | undefined {
  const wanted = typed.slice(0, 200).toLowerCase();
  let bestDistance = Math.min(3, Math.max(1, Math.floor(wanted.length / 3))) + 1;
  let best: string | undefined;
  let extended: string | undefined;
  for (const candidate of known) {
    const lower = candidate.toLowerCase();
    const extendsIt = wanted.length >= 4 && lower.length >= 4 && (lower.startsWith(wanted) || wanted.startsWith(lower));
    if (extendsIt || lower.endsWith(`.${wanted}`)) extended ??= candidate;
    if (Math.abs(lower.length - wanted.length) >= bestDistance) continue;
    const distance = editDistance(wanted, lower);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best ?? extended;
}

const MAX_LISTED = 20;

/** Lists the first few names, for a message that must stay on one line. */
export function someOf(names: string[], count = 8): string {
  return names.slice(0, count).join(", ") + (names.length > count ? ` and ${names.length - count} more` : "");
}

/** `unknown task "x"`, with the name that was probably meant or else the known ones. */
export function unknownName(kind: string, typed: string, known: string[]): string {
  const head = `unknown ${kind} ${JSON.stringify(typed)}`;
  const nearest = nearestName(typed, known);
  if (nearest !== undefined) return `${head}; did you mean ${JSON.stringify(nearest)}?`;
  if (known.length === 0) return `${head}; none is declared`;
  return `${head}; known: ${known.slice(0, MAX_LISTED).join(", ")}${known.length > MAX_LISTED ? ", ..." : ""}`;
}

/** Removes the records' prototypes, so that a user's name such as `constructor` finds only what was declared. */
export function withoutPrototypes(...records: object[]): void {
  for (const record of records) Object.setPrototypeOf(record, null);
}

export function mapValues<From, To>(
  record: Record<string, From>,
  convert: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, convert(value, key)]));
}

/** A quick 53-bit digest for folder names. Not for secrets; loading `node:crypto` would slow every start. */
export function shortDigest(text: string): string {
  let high = 0x811c9dc5;
  let low = 0x2545f491;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    high = Math.imul(high ^ code, 0x01000193);
    low = Math.imul(low ^ code, 0x85ebca6b);
    low ^= low >>> 13;
  }
  return ((high >>> 11) * 2 ** 32 + (low >>> 0)).toString(36).padStart(11, "0");
}

/** Turns any name into a file name. A safe name stays as it is; another is cleaned, with a digest to keep it unique. */
export function fileNameFor(name: string): string {
  if (/^[A-Za-z0-9][\w.-]{0,99}$/.test(name)) return name;
  return `${name.replace(/[^A-Za-z0-9]+/g, "_").slice(0, 60)}-${shortDigest(name)}`;
}

/** The argument with which a program becomes the watcher of `up`. The helper program reads no declaration. */
export const WATCHER_ARGUMENT = "--serve-watcher";

/** Tells a detached command the id of its run. */
export const DETACHED_VARIABLE = "NIXFIED_DETACHED_RUN";
