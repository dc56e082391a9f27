import picomatch from "picomatch";

/** One part of a glob between slashes: `**`, or a test of one name. */
export type Segment = "**" | ((name: string) => boolean);

const MAX_ALTERNATIVES = 10_000;
/** `parse` takes all of the options, though its types list only one. */
const OPTIONS: picomatch.PicomatchOptions = {
  dot: true,
  nonegate: true,
  fastpaths: false,
  strictSlashes: true,
  posix: true,
};
const WILDCARD = /[*?[{\\]/;
/** An escaped character, a class such as `[a-z]`, a run of stars, or any other character. */
const TOKEN = /\\.|\[[!^]?\]?(?:\[:\w+:\]|[^\]/])*\]|\*+|./gs;

export const hasWildcard = (text: string): boolean => WILDCARD.test(text);

/** Returns a glob that matches this path and nothing else. */
export const literalGlob = (path: string): string => path.replace(/[*?[\]{}\\]|^!/g, "\\$&");

/** Splits at the first pair of braces that closes and has a comma of its own. */
function splitAtBraces(pattern: string): { before: string; choices: string[]; after: string } | undefined {
  const open: number[][] = [];
  for (const { 0: token, index } of pattern.matchAll(TOKEN)) {
    if (token === "{") open.push([index]);
    if (token === ",") open.at(-1)?.push(index);
    const marks = token === "}" ? (open.pop() ?? []) : [];
    if (marks.length < 2) continue;
    const choices = marks.map((mark, at) => pattern.slice(mark + 1, marks[at + 1] ?? index));
    return { before: pattern.slice(0, marks[0]), choices, after: pattern.slice(index + 1) };
  }
  return undefined;
}

/** Expands `{a,b}`, because a choice may hold slashes or stars. */
export function alternativesOf(glob: string): string[] {
  const seen = new Set([glob]);
  const alternatives: string[] = [];
  for (const pattern of seen) {
    const split = splitAtBraces(pattern);
    if (split === undefined) alternatives.push(pattern);
    for (const choice of split?.choices ?? []) seen.add(`${split?.before}${choice}${split?.after}`);
    if (seen.size > MAX_ALTERNATIVES) throw new Error(`the glob ${glob} has too many choices in braces`);
  }
  return alternatives;
}

/**
 * Translates a stretch of a name that has no star. Parentheses are common in folder names, so they are literal.
 * picomatch would merge escaped backslashes, so it never sees them.
 */
const sourceOf = (piece: string): string =>
  piece
    .split("\\\\")
    .map((part) => (part === "" ? "" : picomatch.parse(part.replace(/[()|"]/g, "\\$&"), OPTIONS).output))
    .join("\\\\");

/**
 * Compiles one segment. Each piece between two stars is matched at its first place, and that choice is never taken
 * back. A plain regular expression would try every place for every piece, which takes years for twenty stars.
 */
export function segmentOf(text: string): Segment {
  if (text === "**") return "**";
  if (!hasWildcard(text)) return (name) => name === text;
  const pieces = [""];
  for (const [token] of text.matchAll(TOKEN)) {
    if (token.startsWith("*")) pieces.push("");
    else pieces[pieces.length - 1] += token;
  }
  const [first, ...others] = pieces.map(sourceOf);
  const last = others.length > 0 ? `.*${others.pop()}` : "";
  const middle = others.map((source, at) => `(?=(?<piece${at}>.*?${source}))\\k<piece${at}>`);
  const pattern = new RegExp(`^${first}${middle.join("")}${last}$`, "s");
  return (name) => name === text || pattern.test(name);
}
