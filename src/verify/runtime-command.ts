import { statSync } from "node:fs";
import { resolve } from "node:path";
import { findProgram, isProgram, pathFolders } from "../host/programs.js";
import { preconditionError } from "../model/errors.js";
import { shellQuote } from "../model/shell-quote.js";

const WORD = /(?:'[^']*'|"[^"]*"|\\.|[^\s'"\\])+/g;
/** Matches a word in which the shell would expand nothing, and only remove the quotes. */
const PLAIN_WORD = /^(?:'([^']*)'|"([^"$`\\]*)"|([^'"$`\\~]+))$/;

const isFile = (path: string): boolean =>
  path.length < 1024 && statSync(path, { throwIfNoEntry: false })?.isFile() === true;

function programAt(name: string): string {
  const found = name.includes("/") ? resolve(name) : findProgram([name], pathFolders());
  if (found !== undefined && isProgram(found)) return resolve(found);
  throw preconditionError(
    `--runtime: ${JSON.stringify(name)} is not a program. Give a command, such as "node cli.js".`,
  );
}

/**
 * Makes the paths in a command absolute, because each scenario runs in its own folder with its own `nixfied` on PATH.
 */
export function withAbsolutePaths(command: string): string {
  if (command.trim() === "" || (command.includes("/") && isProgram(command))) return shellQuote(programAt(command));
  return (command.match(WORD) ?? [])
    .map((word, index) => {
      const plain = PLAIN_WORD.exec(word)?.slice(1).join("");
      if (plain === undefined) return word;
      if (index === 0) return shellQuote(programAt(plain));
      if (isFile(plain)) return shellQuote(resolve(plain));
      // What follows a # is a flake's attribute.
      const [, path, attribute] = /^(\.\.?(?:\/[^#]*)?)(#.*)?$/.exec(plain) ?? [];
      return path === undefined ? word : shellQuote(resolve(path) + (attribute ?? ""));
    })
    .join(" ");
}
