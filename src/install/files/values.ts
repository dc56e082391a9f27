import { referencesIn } from "../../kernel/dotenv.js";
import { interpolate } from "../../kernel/interpolate.js";

/** The value of a variable, with the ways to write it in a declaration, which gets committed. */
export interface Value {
  text: string;
  /** True if any of it comes from a file that is not committed. Its text must then not be written as a secret. */
  isPrivate: boolean;
  /** How to write it in `env`. */
  written: string;
  /** How to write it as `settings.password`. */
  password: string;
}

export type Values = Map<string, Value>;

const ONE_REFERENCE = /^\$(?:(\w+)|\{(\w+)(?::?-([^${}]*)|:?\?[^}]*)?\})$/;

/** Stands for a reference to a variable, until `writtenForm` has escaped the text around it. */
export const marker = (name: string): string => `\0${name}\0`;

export const writtenForm = (marked: string): string =>
  marked
    .replaceAll("${", () => "$${")
    .replace(/\0(\w+)\0/g, "${$1}")
    .replaceAll("\0", "");

export const literal = (text: string): Value => ({
  text,
  isPrivate: false,
  written: writtenForm(text),
  password: writtenForm(text),
});

/** A value of a file that is not committed. Only the project's own `.env` is there to supply it at run time. */
export const privateValue = (name: string, text: string, isInDotenv: boolean): Value => ({
  text,
  isPrivate: true,
  written: `\${${name}}`,
  password: isInDotenv ? `\${${name}}` : `\${${name}:-}`,
});

/** A value of the example that the user copies to `.env`, and may then change. */
export const exampleValue = (name: string, value: Value): Value =>
  value.isPrivate || value.text.includes("}") ? value : { ...value, password: `\${${name}:-${value.text}}` };

export const textsIn = (values: Values): Record<string, string> =>
  Object.fromEntries(Array.from(values, ([name, { text }]) => [name, text]));

/**
 * Expands a template as Compose does, where an unset variable is empty. A variable that the template gives no default
 * may also come from `spare`.
 */
export function expandValue(template: string, scope: Values, spare?: Values): Value {
  const used: Values = new Map();
  for (const name of referencesIn(template)) {
    const hasDefault = new RegExp(`\\{${name}:?[-+]`).test(template);
    const value = scope.get(name) ?? (hasDefault ? undefined : spare?.get(name));
    if (value !== undefined) used.set(name, value);
  }
  const lenient = template.replace(/(\$\$)|(\$\{\w+):?\?[^${}]*\}/g, (_, dollar, head) => dollar ?? `${head}}`);
  const expand = (variables: Record<string, string>): string => interpolate(lenient, variables, () => "") ?? template;
  const secrets = [...used].filter(([, value]) => value.isPrivate && value.text !== "").map(([name]) => name);
  const text = expand(textsIn(used));
  const written = writtenForm(
    expand({ ...textsIn(used), ...Object.fromEntries(secrets.map((name) => [name, marker(name)])) }),
  );
  const [, bare, braced, fallback] = ONE_REFERENCE.exec(template) ?? [];
  const name = bare ?? braced;
  const known = used.get(name ?? "");
  const isOwn = name === undefined || (known !== undefined && known.password === known.written && !known.isPrivate);
  const keepsItsForm = known !== undefined && (fallback === undefined || (!known.isPrivate && known.text !== ""));
  const password = isOwn ? written : keepsItsForm ? known.password : `\${${name}:-${fallback ?? ""}}`;
  return { text, isPrivate: secrets.length > 0, written, password };
}
