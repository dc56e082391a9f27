import { transform } from "sucrase";
import { parse } from "sucrase/dist/esm/parser/index.js";
import { messageOf, usageError } from "../../model/errors.js";

/**
 * Turns a module into the body of an async function of `exports`, `__import` and `__importMeta`, line for line.
 * Running that needs neither Node's module loader, which is slow to start, nor a Node that knows TypeScript.
 */
export function transpile(file: string, source: string): string {
  try {
    const { code } = transform(source.replace(/^#!.*/, ""), {
      transforms: /\.[mc]?ts$/.test(file) ? ["typescript", "imports"] : ["imports"],
      disableESTransforms: true,
      preserveDynamicImport: true,
    });
    const { tokens } = parse(code, false, false, false);
    const words = tokens.map((token) => code.slice(token.start, token.end));
    let body = "";
    let copied = 0;
    for (const [index, token] of tokens.entries()) {
      const before = words[index - 1];
      const word = words[index];
      const after = words[index + 1];
      let replacement: string | undefined;
      let end = token.end;
      if (before === "." || before === "?.") continue;
      if (word === "import" && after === ".") [replacement, end] = ["__importMeta", tokens[index + 2]?.end ?? end];
      else if (word === "import" && after === "(") replacement = "__import";
      else if (word === "require" && after === "(" && isGenerated(token.scopeDepth, words, index))
        replacement = "await __import";
      if (replacement === undefined) continue;
      body += code.slice(copied, token.start) + replacement;
      copied = end;
    }
    return body + code.slice(copied);
  } catch (error) {
    const { loc } = error as { loc?: { line: number; column: number } };
    const location = loc === undefined ? file : `${file}:${loc.line}:${loc.column}`;
    throw usageError(`${location}: syntax error: ${messageOf(error).replace(/ \(\d+:\d+\)$/, "")}`);
  }
}

/**
 * Whether this `require` was generated from an import statement, which becomes `var _name = require('x');` or
 * `require('x');` at the top level.
 */
function isGenerated(scopeDepth: number, words: string[], index: number): boolean {
  const isWhole = words[index + 3] === ")" && words[index + 4] === ";";
  const isAssigned = words[index - 1] === "=";
  return (
    scopeDepth === 0 && isWhole && (!isAssigned || (words[index - 3] === "var" && /^_/.test(words[index - 2] ?? "")))
  );
}
