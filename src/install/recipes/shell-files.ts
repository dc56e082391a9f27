import type { Repository } from "../files/repository.js";
import { isShell, shellCall } from "../shell/words.js";

/** Launch scripts that a tool has put into the project. The tool decides what they do. */
const OF_A_TOOL = /(^|\/)(gradlew|mvnw)$|(^|\/)(node_modules|vendor|\.?venv)\//;

/** A shell script of the project, as a command runs it. */
export interface ShellFile {
  /** Its path as the command gives it. */
  name: string;
  script: string;
  program: string;
  /** The shell's options, from the command or from the file's first line. */
  options: string[];
  args: string[];
}

/**
 * Finds the project's shell script that a command runs. `inProject` gives a path relative to the project, if it is
 * in it.
 */
export function shellFileOf(
  repository: Repository,
  words: string[],
  inProject: (path: string) => string | undefined,
): ShellFile | undefined {
  const [program = "", ...rest] = words;
  const call = isShell(program) ? shellCall(rest) : undefined;
  const [name = "", ...args] = call?.operands ?? words;
  const path = call?.isInline || (call === undefined && !name.includes("/")) ? undefined : inProject(name);
  const script = path === undefined || OF_A_TOOL.test(path) ? "" : repository.peek(path);
  if (script === "") return undefined;
  if (call !== undefined) return { name, script, program, options: call.options, args };
  // Bash runs a text file that names no interpreter as a script of its own.
  const isPlainScript = /(\.sh|\/[^./]+)$/.test(name) && !script.includes("\0");
  const firstLine = /^#! *(?:\S*\/env +(?:-S +)?)?(.*)/.exec(script)?.[1] ?? (isPlainScript ? "bash" : "");
  const [shell = "", ...options] = firstLine.trim().split(/\s+/);
  return isShell(shell) ? { name, script, program: shell, options, args } : undefined;
}
