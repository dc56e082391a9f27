import { parseTree, printParseErrorCode, visit, type JSONVisitor, type Node, type ParseError } from "jsonc-parser";
import { usageError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";
import type { Fault, KeyPath, Locate } from "../faults.js";

const MAX_SYNTAX_ERRORS = 10;
const OPTIONS = { allowTrailingComma: true };

function positionFinder(file: string, text: string): (offset: number) => string {
  let starts: number[] | undefined;
  return (offset) => {
    starts ??= [0, ...Array.from(text.matchAll(/\n/g), (match) => match.index + 1)];
    let low = 0;
    let high = starts.length;
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if ((starts[middle] as number) <= offset) low = middle;
      else high = middle;
    }
    return `${file}:${low + 1}:${offset - (starts[low] as number) + 1}`;
  };
}

function syntaxMessage({ error, offset }: ParseError, text: string): string {
  const words = printParseErrorCode(error)
    .replace(/\B[A-Z]/g, " $&")
    .toLowerCase();
  const isOtherQuote = /['\u2018\u2019\u201c\u201d]/.test(text[offset] ?? "");
  return `not valid JSON: ${words}${isOtherQuote ? '; use straight double quotes (")' : ""}`;
}

/** Parses in one pass without keeping a syntax tree, which would take ten times the memory of the value. */
function readValue(text: string, at: (offset: number) => string): { raw: unknown; faults: Fault[] } {
  const root: unknown[] = [];
  const open = [{ container: root as object, key: "", offsets: new Map<string, number>() }];
  const faults: Fault[] = [];
  const errors: ParseError[] = [];
  const top = (): (typeof open)[number] => open.at(-1) as (typeof open)[number];
  const add = (value: unknown): void => {
    const { container, key } = top();
    if (Array.isArray(container)) container.push(value);
    else if (key !== "__proto__") Reflect.set(container, key, value);
    else Object.defineProperty(container, key, { value, enumerable: true, configurable: true });
  };
  const begin = (container: object, offset: number): void => {
    // The parser is recursive, so limit the depth before it overflows the stack.
    if (open.length > LIMITS.nesting) throw usageError(`${at(offset)}: nested more than ${LIMITS.nesting} deep`);
    add(container);
    open.push({ container, key: "", offsets: new Map() });
  };
  const visitor: JSONVisitor = {
    onObjectBegin: (offset) => begin({}, offset),
    onArrayBegin: (offset) => begin([], offset),
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
    onLiteralValue: add,
    onObjectProperty(key, offset, _length, _line, _column, path) {
      const first = top().offsets.get(key);
      if (first === undefined) top().offsets.set(key, offset);
      else faults.push({ path: [...path(), key], message: `given twice, first at ${at(first)}; keep one` });
      top().key = key;
    },
    onError(error, offset, length) {
      if (errors.push({ error, offset, length }) === MAX_SYNTAX_ERRORS) throw syntaxError();
    },
  };
  const syntaxError = (): Error =>
    usageError(...errors.map((error) => `${at(error.offset)}: ${syntaxMessage(error, text)}`));
  visit(text, visitor, OPTIONS);
  if (errors.length > 0) throw syntaxError();
  return { raw: root[0], faults };
}

/** Returns a function that finds the offset of a key, or else of its nearest parent. A duplicate key gives the last. */
function keyFinder(text: string): (path: KeyPath) => number {
  let tree: Node | undefined;
  const members = new Map<Node, Map<unknown, Node>>();
  function membersOf(entry: Node): Map<unknown, Node> {
    const { type, children = [] } = entry.type === "property" ? (entry.children?.[1] as Node) : entry;
    const keyOf = (child: Node, position: number): unknown =>
      type === "object" ? child.children?.[0]?.value : position;
    if (!members.has(entry))
      members.set(entry, new Map(children.map((child, position) => [keyOf(child, position), child])));
    return members.get(entry) as Map<unknown, Node>;
  }
  return (path) => {
    let node = (tree ??= parseTree(text, [], OPTIONS) as Node);
    for (const key of path) {
      const child = membersOf(node).get(key);
      if (child === undefined) break;
      node = child;
    }
    return node.offset;
  };
}

/** Parses a JSON declaration, allowing comments and trailing commas. A key given twice is a fault. */
export function parseJsonDeclaration(file: string, source: string): { raw: unknown; faults: Fault[]; locate: Locate } {
  // Pasting from a web page brings no-break spaces into the indentation.
  const text = source.replace(/^[ \t\u00a0]+/gm, (indent) => indent.replaceAll("\u00a0", " "));
  if (text.trim() === "") throw usageError(`${file}: is empty. It needs at least { "project": { "id": "..." } }.`);
  const at = positionFinder(file, text);
  const offsetOf = keyFinder(text);
  return { ...readValue(text, at), locate: (path) => at(offsetOf(path)) };
}
