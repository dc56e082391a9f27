import { basename } from "node:path";

/** Something that a process did, as tracing or sampling reports it. src/kernel has a type of the same shape. */
export type SystemAction =
  | { type: "listen"; port: number; wasRefused: boolean }
  /** The process asked for any free port, and the operating system chose this one. */
  | { type: "assigned"; port: number }
  | { type: "connect"; host: string; port: number }
  | { type: "write"; path: string; effect: "file" | "folder" | "attempt" };

export type ProcessAction = SystemAction & { pid: number; program: string };

const INTERPRETERS = /^(node|bun|deno|tsx|python[\d.]*|ruby|perl|php|bash|sh|zsh)$/;

/** Names the program, and its script if it is an interpreter. Other arguments are left out: they may hold passwords. */
export function describeArgv([first = "", ...others]: string[]): string {
  const program = basename(first.split(/[ :]/)[0] as string) || "?";
  if (!INTERPRETERS.test(program)) return program;
  const at = others.findIndex((word) => !/^--[\w-]+(=|$)/.test(word) || /^--(eval|print)/.test(word));
  const script = others[at] ?? "";
  return /^[\w./@][\w./@ -]*$/.test(script) ? `${program} ${basename(script)}` : program;
}

/** Collects actions, keeping each action of each program once however often it was seen. */
export class ProcessActions {
  private readonly seen = new Map<string, ProcessAction>();

  add(action: SystemAction, { pid, program }: Pick<ProcessAction, "pid" | "program">): void {
    const key = `${Object.values(action).join("\0")}\0${program}`;
    if (!this.seen.has(key)) this.seen.set(key, { ...action, pid, program });
  }

  list(): ProcessAction[] {
    return [...this.seen.values()];
  }
}
