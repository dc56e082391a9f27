import { Lexer, LineCounter, parseAllDocuments, Parser, type Document, type ScalarTag, type Tags } from "yaml";
import { messageOf, usageError } from "../../model/errors.js";
import { LIMITS } from "../../model/limits.js";

const MAX_KEYS = 10_000;
const MAX_ALIAS_USES = 1000;
const MAX_REPORTED = 10;

/** Compose reads `010` as octal and `1_000` as a number. A long number keeps its digits. */
const COMPOSE_INTEGER: ScalarTag = {
  tag: "tag:yaml.org,2002:int",
  default: true,
  test: /^\d[\d_]*$/,
  resolve: (text) => String(BigInt(text.replaceAll("_", "").replace(/^0(?=[0-7]+$)/, "0o"))),
};

export interface YamlDocument {
  value: unknown;
  nodes: Document;
}

/**
 * Limits depth and key count before parsing, because the library recurses, and its check for duplicate keys is
 * quadratic.
 */
function refuseExcess(file: string, text: string): void {
  const parser = new Parser();
  let keys = 0;
  for (const lexeme of new Lexer().lex(text)) {
    Array.from(parser.next(lexeme));
    if (parser.stack.length > LIMITS.nesting + 2) throw usageError(`${file}: nested more than ${LIMITS.nesting} deep`);
    if (/^[:,?]$/.test(lexeme) && ++keys > MAX_KEYS) throw usageError(`${file}: has more than ${MAX_KEYS} keys`);
  }
}

/** Parses YAML into each document's value, with anchors and `<<` resolved, and its nodes, which keep their tags. */
export function yamlDocuments(file: string, text: string, isCompose = false): YamlDocument[] {
  refuseExcess(file, text);
  const lineCounter = new LineCounter();
  const options = { merge: true, prettyErrors: false, logLevel: "error", lineCounter } as const;
  const customTags = (tags: Tags): Tags => (isCompose ? [COMPOSE_INTEGER, ...tags] : tags);
  return Array.from(parseAllDocuments(text, { ...options, customTags }), (nodes) => {
    const faults = nodes.errors.slice(0, MAX_REPORTED).map(({ pos, message }) => {
      const { line, col } = lineCounter.linePos(pos[0]);
      return `${file}:${line}:${col}: not valid YAML: ${message}`;
    });
    if (faults.length > 0) throw usageError(...faults);
    try {
      return { value: nodes.toJS({ maxAliasCount: MAX_ALIAS_USES }) as unknown, nodes };
    } catch (error) {
      throw usageError(`${file}: not valid YAML: ${messageOf(error)}`);
    }
  });
}
