export interface Token {
  /** An operator as written, or a word without its quotes. */
  value: string;
  isOperator: boolean;
  start: number;
  end: number;
}

const SPACE = /(?:[ \t\r]|\\\r?\n)*(?:#.*)?/y;
const OPERATOR = /\n|&&|\|\||;;|\d?(?:<<<|<<-?|>>|>&|<&|[<>])|&>>?|[;&|()]/y;
const CLOSERS: Record<string, string> = { "(": ")", "{": "}" };

function matchAt(pattern: RegExp, text: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0] ?? "";
}

/** Finds the end of the `$(...)`, `${...}` or backquoted command that begins at `at`. Returns `at` if none does. */
function endOfExpansion(text: string, at: number): number {
  if (text[at] === "`") return text.indexOf("`", at + 1) + 1 || text.length;
  const open = text[at + 1] ?? "";
  if (text[at] !== "$" || !(open in CLOSERS)) return at;
  for (let depth = 0, end = at + 1; end < text.length; end++) {
    if (text[end] === open) depth++;
    else if (text[end] === CLOSERS[open] && --depth === 0) return end + 1;
  }
  return text.length;
}

function readWord(text: string, start: number, expands: boolean): Token {
  let [value, quote, at] = ["", "", start];
  while (at < text.length && (quote !== "" || !/[ \t\r\n;&|()<>]/.test(text[at] as string))) {
    const [character, next = ""] = [text[at] as string, text[at + 1]];
    const expansionEnd = quote === "'" || !expands ? at : endOfExpansion(text, at);
    const isEscape = character === "\\" && (quote === "" || (quote === '"' && (!expands || /["\\$`\n]/.test(next))));
    if (expansionEnd > at) value += text.slice(at, expansionEnd);
    else if (isEscape) value += next === "\n" ? "" : next;
    else if (character === quote) quote = "";
    else if (quote === "" && /['"]/.test(character)) quote = character;
    else value += character;
    at = Math.max(expansionEnd, at + (isEscape ? 2 : 1));
  }
  return { value, isOperator: false, start, end: Math.min(at, text.length) };
}

/** Finds the line break that ends a here-document, which begins after the line break at `at`. */
function endOfDocument(text: string, at: number, delimiter: string): number {
  for (let end = at; end < text.length;) {
    const begin = end + 1;
    end = (text.indexOf("\n", begin) + 1 || text.length + 1) - 1;
    if (text.slice(begin, end).trim() === delimiter) return end;
  }
  return text.length;
}

/**
 * Splits a shell script into words and operators. Nothing is expanded, and comments and the bodies of here-documents
 * are skipped.
 */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  const delimiters: string[] = [];
  for (let at = matchAt(SPACE, text, 0).length; at < text.length; at += matchAt(SPACE, text, at).length) {
    const operator = matchAt(OPERATOR, text, at);
    if (operator === "\n") for (const delimiter of delimiters.splice(0)) at = endOfDocument(text, at, delimiter);
    const token = operator
      ? { value: operator, isOperator: true, start: at, end: at + operator.length }
      : readWord(text, at, true);
    if (tokens.at(-1)?.isOperator && /^<<-?$/.test(tokens.at(-1)?.value ?? "")) delimiters.push(token.value);
    tokens.push(token);
    at = token.end;
  }
  return tokens;
}

/** Splits a command into words as Compose does: it honours quotes, expands nothing, and stops at the first operator. */
export function splitWords(text: string): string[] {
  const words: string[] = [];
  for (let at = 0; ;) {
    at += matchAt(/\s*/y, text, at).length;
    const { value, end } = readWord(text, at, false);
    if (end === at) return words;
    words.push(value);
    at = end;
  }
}
