const ASSIGNMENT =
  /[ \t]*(?:export[ \t]+)?([\w.[\]-]+)[ \t]*(?:[=:][ \t]*(?:'((?:\\'|[^'])*)'|"((?:\\[^]|[^"\\])*)"|(?!['"])(.*))|(?=\n|$))/y;
const BLANK = /(?:\s|#.*)*/y;
const ESCAPES: Record<string, string> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v", $: "$$" };

export interface EnvLine {
  name: string;
  /** The value before interpolation, where `$$` is a literal dollar sign. Undefined for a line with only a name. */
  template: string | undefined;
}

const unescaped = (text: string): string =>
  text.replace(/\\(?:0([0-7]{3})|([abfnrtv$"\\]))/g, (_, octal: string | undefined, letter: string) =>
    octal === undefined ? (ESCAPES[letter] ?? letter) : String.fromCharCode(parseInt(octal, 8)),
  );

/**
 * Parses an env file by Compose's rules, which differ from the dotenv library's in quotes, escapes and comments.
 * `faultyLines` holds the numbers of the first ten malformed lines, all of which are skipped.
 */
export function parseEnvFile(content: string): { lines: EnvLine[]; faultyLines: number[] } {
  const text = content.replaceAll("\r\n", "\n");
  const [lines, faultyLines]: [EnvLine[], number[]] = [[], []];
  for (let at = 0; ;) {
    BLANK.lastIndex = at;
    BLANK.test(text);
    at = ASSIGNMENT.lastIndex = BLANK.lastIndex;
    if (at >= text.length) return { lines, faultyLines };
    const [, name, single, double, bare] = ASSIGNMENT.exec(text) ?? [];
    if (name === undefined) {
      if (faultyLines.length < 10) faultyLines.push(text.slice(0, at).split("\n").length);
      at = text.indexOf("\n", at) + 1 || text.length;
      continue;
    }
    const quoted = single?.replaceAll("\\'", "'").replaceAll("$", "$$$$") ?? (double && unescaped(double));
    lines.push({ name, template: quoted ?? bare?.split(" #")[0]?.trimEnd() });
    at = ASSIGNMENT.lastIndex;
  }
}
