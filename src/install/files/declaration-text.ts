import { toCanonicalNix } from "../../model/canonical.js";
import { isRecord } from "../../model/names.js";

const NIX_KEYWORD = /^(assert|else|if|in|inherit|let|or|rec|then|with)$/;

/** A Nix expression that the install generated. `asNix` writes it verbatim, whereas it quotes every string. */
export class NixCode {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

const isAttributeSet = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && !(value instanceof NixCode);

export const hasNixCode = (value: unknown): boolean =>
  value instanceof NixCode || (isRecord(value) && Object.values(value).some(hasNixCode));

/** Puts as many numbers on each line as fit. */
function packLines(items: string[], width: number): string[] {
  return items.reduce<string[]>((lines, item, at) => {
    const longer = `${lines.at(-1)}, ${item}`;
    return at > 0 && longer.length + Number(at < items.length - 1) <= width
      ? [...lines.slice(0, -1), longer]
      : [...lines, item];
  }, []);
}

/** Removes every Nix expression, so that the declaration can be used outside Nix. */
export const withoutNixCode = (value: unknown): unknown =>
  JSON.parse(JSON.stringify(value, (_, item: unknown) => (item instanceof NixCode ? undefined : item)));

/** Whether a value reads well on one line, if it fits: it holds no further object that has keys. */
export const isShort = (value: unknown): boolean =>
  typeof value !== "object" ||
  Object.values(value ?? {})
    .flat()
    .every((item) => !isRecord(item) || Object.keys(item).length === 0);

export interface JsonStyle {
  tabWidth: number;
  useTabs: boolean;
  width: number;
  /** True if a short object goes on one line. */
  joinsObjects: boolean;
}

const PRETTIERS_DEFAULT: JsonStyle = { tabWidth: 2, useTabs: false, width: 80, joinsObjects: true };

/** Formats JSON as Prettier would, so that a project's format check still passes. */
export function asJson(value: unknown, style = PRETTIERS_DEFAULT): string {
  const text = jsonAt(value, style, "", 0);
  return style.useTabs ? text.replace(/^ +/gm, (spaces) => "\t".repeat(spaces.length / style.tabWidth)) : text;
}

function jsonAt(value: unknown, style: JsonStyle, indent: string, keyWidth: number): string {
  const inner = indent + " ".repeat(style.tabWidth);
  const block = (open: string, lines: string[], close: string): string =>
    `${open}\n${lines.map((line) => inner + line).join(",\n")}\n${indent}${close}`;
  if (Array.isArray(value)) {
    const items = value.map((item) => jsonAt(item, style, inner, 0));
    if (value.some(isRecord)) return block("[", items, "]");
    const line = `[${items.join(", ")}]`;
    if (indent.length + keyWidth + line.length <= style.width) return line;
    return block("[", typeof value[0] === "number" ? packLines(items, style.width - inner.length) : items, "]");
  }
  if (!isRecord(value) || Object.keys(value).length === 0) return JSON.stringify(value);
  const flat = (item: unknown): string =>
    Array.isArray(item) ? `[${item.map(flat).join(", ")}]` : JSON.stringify(item);
  const line = `{ ${Object.entries(value)
    .map(([key, item]) => `${JSON.stringify(key)}: ${flat(item)}`)
    .join(", ")} }`;
  if (style.joinsObjects && keyWidth > 0 && isShort(value) && indent.length + keyWidth + line.length <= style.width)
    return line;
  const lines = Object.entries(value).map(([key, item], at, all) => {
    const head = `${JSON.stringify(key)}: `;
    return head + jsonAt(item, style, inner, head.length + (at < all.length - 1 ? ",".length : 0));
  });
  return block("{", lines, "}");
}

function nixBinding(key: string, value: unknown, indent: string): string {
  const name = /^[A-Za-z_][\w-]*$/.test(key) && !NIX_KEYWORD.test(key) ? key : toCanonicalNix(key);
  const [only, ...others] = isAttributeSet(value) ? Object.entries(value) : [];
  return only && others.length === 0 ? `${name}.${nixBinding(...only, indent)}` : `${name} = ${asNix(value, indent)};`;
}

/** Formats a value as readable, indented Nix. */
export function asNix(value: unknown, indent = ""): string {
  if (value instanceof NixCode) return value.text;
  const readsBetterUnescaped =
    typeof value === "string" && value.includes('"') && !/^\s|[\x00-\x1f]|''|\$\{|^'|['$]$/.test(value);
  if (readsBetterUnescaped) return `''${value}''`;
  if (!isRecord(value) || Object.keys(value).length === 0) return toCanonicalNix(value);
  const inner = `${indent}  `;
  const lines = Object.entries(value).map(([key, item]) => inner + nixBinding(key, item, inner));
  return `{\n${lines.join("\n")}\n${indent}}`;
}
