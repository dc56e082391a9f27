import { basename } from "node:path";
import { isShell, shellCall } from "./words.js";

/** How a script is run. Its options decide when it fails. */
export interface Shell {
  /** `bash`, `sh`, or another interpreter with its arguments, where `{0}` stands for the script's file. */
  program: string;
  errexit: boolean;
  nounset: boolean;
  pipefail: boolean;
  /** The exit codes that count as a pass, as patterns of a `case`. */
  toleratedCodes?: string[];
}

/** The shell of a package script, of a line of a Makefile and of `sh -c`. */
export const PLAIN_SHELL: Shell = { program: "sh", errexit: false, nounset: false, pipefail: false };

const LETTERS: Partial<Record<string, string>> = { e: "errexit", u: "nounset", x: "xtrace", v: "verbose" };

/** Whether the script is in the shell's language, and not in Python, say. */
export const isShellScript = ({ program }: Shell): boolean => isShell(program.split(" ")[0] as string);

/** Applies options such as `-eu -o pipefail`. Returns undefined if there is one that a `Shell` cannot hold. */
export function withOptions(shell: Shell, args: string[]): Shell | undefined {
  // A whole command line has its options in its own text.
  if (shell.program.includes("{0}")) return undefined;
  const result = { ...shell };
  const rest = args.filter((word) => !/^--(noprofile|norc)$/.test(word));
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (!/^[-+][a-z]+$/.test(word)) return undefined;
    for (const letter of word.slice(1)) {
      const name = letter === "o" ? rest.shift() : LETTERS[letter];
      if (name === "errexit" || name === "nounset" || name === "pipefail") result[name] = word.startsWith("-");
      else if (name !== "xtrace" && name !== "verbose") return undefined;
    }
  }
  return result;
}

/** The shell of a command line such as `bash -e {0}`, in which `{0}` stands for the script's file. */
export function shellOfTemplate(template: string): Shell {
  const [program = "", ...args] = template.trim().split(/\s+/);
  const { options, operands } = shellCall(args);
  const name = basename(program);
  const isUsual = /^(ba)?sh$/.test(name) && operands.join() === "{0}";
  const shell = isUsual ? withOptions({ ...PLAIN_SHELL, program: name }, options) : undefined;
  return shell ?? { ...PLAIN_SHELL, program: template.trim() };
}
