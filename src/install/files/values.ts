import { referencesIn } from "../../kernel/variables/dotenv.js";
import { interpolate } from "../../kernel/variables/interpolate.js";

/**
 * A variable's value, with the forms in which to write it in the declaration. The declaration gets committed, so those
 * forms hold a reference such as `${NAME}` in place of a private value.
 */
export interface Value {
  text: string;
  /** True if any of `text` comes from a file that is not committed, so that it may be a secret. */
  isPrivate: boolean;
  /** The form to write under `env`. */
  written: string;
  /** The form to write as `settings.password`. */
  password: string;
}

export type Values = Map<string, Value>;

const ONE_REFERENCE = /^\$(?:(\w+)|\{(\w+)(?::?-([^${}]*)|:?\?[^}]*)?\})$/;

/** A placeholder that `writtenForm` turns into `${name}`, after it has escaped the text around it. */
export const placeholder = (name: string): string => `\0${name}\0`;

/** Escapes each literal `${` for the declaration, and turns each placeholder into a reference. */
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

/**
 * A value from an uncommitted file, which is written as a reference. Only `.env` is loaded at run time, so a password
 * from any other file gets an empty default.
 */
export const privateValue = (name: string, text: string, isInDotenv: boolean): Value => ({
  text,
  isPrivate: true,
  written: `\${${name}}`,
  password: isInDotenv ? `\${${name}}` : `\${${name}:-}`,
});

/** A value from the example of `.env`. As a password it is `${NAME:-value}`, since the user's copy may change it. */
export const exampleValue = (name: string, value: Value): Value =>
  value.isPrivate || value.text.includes("}") ? value : { ...value, password: `\${${name}:-${value.text}}` };

export const textsIn = (values: Values): Record<string, string> =>
  Object.fromEntries(Array.from(values, ([name, { text }]) => [name, text]));

/**
 * Expands a template as Compose does, where an unset variable is empty. A variable that is not in `scope` and has no
 * default in the template is looked up in `fallbackScope`.
 */
export function expandValue(template: string, scope: Values, fallbackScope?: Values): Value {
  const used: Values = new Map();
  for (const name of referencesIn(template)) {
    const hasDefault = new RegExp(`\\{${name}:?[-+]`).test(template);
    const value = scope.get(name) ?? (hasDefault ? undefined : fallbackScope?.get(name));
    if (value !== undefined) used.set(name, value);
  }
  const lenient = template.replace(/(\$\$)|(\$\{\w+):?\?[^${}]*\}/g, (_, dollar, head) => dollar ?? `${head}}`);
  const expand = (variables: Record<string, string>): string => interpolate(lenient, variables, () => "") ?? template;
  const secrets = [...used].filter(([, value]) => value.isPrivate && value.text !== "").map(([name]) => name);
  const text = expand(textsIn(used));
  const written = writtenForm(
    expand({ ...textsIn(used), ...Object.fromEntries(secrets.map((name) => [name, placeholder(name)])) }),
  );
  const [, bare, braced, fallback] = ONE_REFERENCE.exec(template) ?? [];
  const name = bare ?? braced;
  const known = used.get(name ?? "");
  const isOwn = name === undefined || (known !== undefined && known.password === known.written && !known.isPrivate);
  const keepsItsForm = known !== undefined && (fallback === undefined || (!known.isPrivate && known.text !== ""));
  const password = isOwn ? written : keepsItsForm ? known.password : `\${${name}:-${fallback ?? ""}}`;
  return { text, isPrivate: secrets.length > 0, written, password };
}
