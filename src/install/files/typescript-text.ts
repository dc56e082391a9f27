import { isRecord, mapValues } from "../../model/names.js";
import { isShort } from "./declaration-text.js";
import type { Guess } from "./notes.js";

const WIDTH = 80;

/** A string in the quotes that need fewer escapes, as Prettier chooses them. */
function quoted(text: string): string {
  const json = JSON.stringify(text).replace(/[\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`);
  if (text.split('"').length <= text.split("'").length) return json;
  return `'${json.slice(1, -1).replace(/\\.|'/g, (part) => (part === '\\"' ? '"' : part === "'" ? "\\'" : part))}'`;
}

/** A bare `__proto__` would set the object's prototype, in quotes too. */
const keyText = (key: string): string =>
  key === "__proto__" ? `[${quoted(key)}]` : /^[A-Za-z_$][\w$]*$/.test(key) ? key : quoted(key);

/** Wraps a text into comment lines. A line break of any kind in it would end the comment, so it becomes a space. */
function commentOf(text: string, indent: string): string[] {
  const lines: string[] = [];
  for (const word of text.split(/[\s\p{Cc}]+/u)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && longer.length <= WIDTH) lines[lines.length - 1] = longer;
    else lines.push(`${indent}// ${word}`);
  }
  return lines;
}

/** The name of a constant, in the place of its value. */
const constant = (name: string): symbol => Symbol(name);

function flat(value: unknown): string {
  if (typeof value === "symbol") return value.description as string;
  if (typeof value === "string") return quoted(value);
  if (Array.isArray(value)) return `[${value.map(flat).join(", ")}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  const entries = Object.entries(value).map(([key, item]) => `${keyText(key)}: ${flat(item)}`);
  return entries.length === 0 ? "{}" : `{ ${entries.join(", ")} }`;
}

/** Writes a value that begins after `head` on its line. `comments` have paths that start inside it. */
function linesOf(head: string, value: unknown, comments: Guess[], indent: string): string[] {
  const line = `${indent}${head}${flat(value)},`;
  const inner = `${indent}  `;
  const isListOfOne = Array.isArray(value) && value.length === 1;
  const isEmpty = (Array.isArray(value) || isRecord(value)) && Object.keys(value).length === 0;
  if (isEmpty || (line.length <= WIDTH && comments.length === 0 && isShort(isListOfOne ? value[0] : value)))
    return [line];
  if (Array.isArray(value))
    return [`${indent}${head}[`, ...value.flatMap((item) => linesOf("", item, [], inner)), `${indent}],`];
  // Prettier moves a long string to a line of its own, unless its key is very short.
  if (!isRecord(value))
    return head.length > "name: ".length ? [`${indent}${head.trimEnd()}`, `${inner}${flat(value)},`] : [line];
  const entries = Object.entries(value).flatMap(([key, item]) => {
    const own = comments.filter(({ path }) => path[0] === key);
    const deeper = own.flatMap(({ text, path }) => (path.length > 1 ? { text, path: path.slice(1) } : []));
    const above = own.filter(({ path }) => path.length === 1).flatMap(({ text }) => commentOf(text, inner));
    return [...above, ...linesOf(`${keyText(key)}: `, item, deeper, inner)];
  });
  return [`${indent}${head}{`, ...entries, `${indent}},`];
}

/** Moves the variables that several tasks share into constants, as those of one CI job are. */
function withSharedVariables(declaration: object): { rest: object; constants: string[] } {
  const { tasks } = declaration as { tasks?: Record<string, { env?: object }> };
  if (tasks === undefined) return { rest: declaration, constants: [] };
  const texts = Object.values(tasks).flatMap(({ env = {} }) =>
    Object.keys(env).length > 2 ? JSON.stringify(env) : [],
  );
  const shared = [...new Set(texts.filter((text, at) => texts.indexOf(text) < at))];
  const nameAt = (at: number): string => `variables${at === 0 ? "" : at + 1}`;
  const withName = (task: { env?: object }): object => {
    const at = shared.indexOf(JSON.stringify(task.env));
    return at < 0 ? task : { ...task, env: constant(nameAt(at)) };
  };
  const constants = shared.map((text, at) =>
    linesOf(`const ${nameAt(at)} = `, JSON.parse(text), [], "")
      .join("\n")
      .replace(/,$/, ";\n"),
  );
  return { rest: { ...declaration, tasks: mapValues(tasks, withName) }, constants };
}

/** Writes a declaration as a TypeScript module, with each comment above the key that its path leads to. */
export function asTypeScript(declaration: object, comments: Guess[]): string {
  const leadsSomewhere = ({ path }: Guess): boolean =>
    path.length > 0 &&
    path.reduce<unknown>((at, key) => (isRecord(at) ? at[key] : undefined), declaration) !== undefined;
  const general = comments.filter((comment) => !leadsSomewhere(comment)).flatMap(({ text }) => commentOf(text, ""));
  const { rest, constants } = withSharedVariables(declaration);
  const body = linesOf("", rest, comments.filter(leadsSomewhere), "").slice(1, -1);
  return [
    'import { defineProject } from "nixfied";',
    "",
    ...constants,
    ...general,
    "export default defineProject({",
    ...body,
    "});",
    "",
  ].join("\n");
}
