export interface TypedLine {
  /** The finished words after the program's name. */
  words: string[];
  /** The word under the cursor, without its quoting. */
  current: string;
  /** The quote character that is still open in that word, if any. */
  quote: string | undefined;
}

/** Splits an unfinished command line as a shell would, expanding nothing. */
export function splitLine(line: string): TypedLine {
  const words: string[] = [];
  let current: string | undefined;
  let quote: string | undefined;
  for (let at = 0; at < line.length; at++) {
    const character = line.charAt(at);
    const escapes =
      character === "\\" && (quote === undefined || (quote === '"' && /["\\$`]/.test(line.charAt(at + 1))));
    if (escapes) current = (current ?? "") + line.charAt(++at);
    else if (character === quote) quote = undefined;
    else if (quote === undefined && /['"]/.test(character)) [quote, current] = [character, current ?? ""];
    else if (quote !== undefined || !/\s/.test(character)) current = (current ?? "") + character;
    else if (current !== undefined) current = void words.push(current);
  }
  return { words: words.slice(1), current: current ?? "", quote };
}

/**
 * Adapts a completion for bash, which replaces only `piece`, the end of the word after its last `:` or `=`, and inserts
 * the answer as it is. An answer is dropped if it has a character that is special inside the open quote.
 */
export function bashAnswer(value: string, { current, quote }: TypedLine, piece: string): string[] {
  const replaced = splitLine(`${quote ?? ""}${piece}`).current;
  const answer = value.slice(Math.max(0, current.length - replaced.length));
  if (quote === undefined) return [answer.replace(/[^\w@%+:,./=\u0080-\uffff-]/g, "\\$&")];
  return (quote === "'" ? /'/ : /["\\$`!]/).test(answer) ? [] : [answer];
}
