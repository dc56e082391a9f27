import { ensure } from "./ensure.js";

const PART = /\{\{[a-z][\w -]*\}\}|"(?:[^"\\]|\\.)*"|'[^']*'|[^\s"']/g;
const WORD = new RegExp(`(?:${PART.source})+`, "g");
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/**
 * Splits a command at its spaces, with quotes as in redis-cli. Placeholders are filled in afterwards, so that a value with
 * a space or a quote stays one word.
 */
export function splitWords(command: string, expand: (text: string) => string): string[] {
  ensure(command.replace(WORD, "").trim() === "", `a quote is not closed in: ${command}`);
  const unquoted = (part: string): string => {
    if (part.startsWith("'")) return part.slice(1, -1);
    return part.startsWith('"')
      ? part.slice(1, -1).replace(/\\(.)/g, (_, next: string) => ESCAPES[next] ?? next)
      : part;
  };
  return (command.match(WORD) ?? []).map((word) => expand(word.replace(PART, unquoted)));
}
