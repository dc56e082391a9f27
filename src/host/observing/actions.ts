import { basename } from "node:path";

/** Something that a process did, as tracing or sampling reports it. src/kernel has a type of the same shape. */
export type SystemAction =
  | { type: "listen"; port: number; wasRefused: boolean; isUdp?: true }
  | { type: "assigned"; port: number }
  | { type: "connect"; host: string; port: number }
  | { type: "socket" | "read" | "missing"; path: string }
  | { type: "write"; path: string; effect: "file" | "attempt" | "folder" | "folder-attempt" | "folder-removed" }
  | { type: "lock"; path: string; isExclusive: boolean }
  | { type: "key"; key: string };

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

export const keyName = (key: number): string => `sysv:0x${(key >>> 0).toString(16).padStart(8, "0")}`;

/** A PostgreSQL client that is given no host connects to a socket file that is named after the port. */
export function actionsOfSocketFile(path: string, isAnswered: boolean): SystemAction[] {
  const port = Number(/\/\.s\.PGSQL\.(\d+)$/.exec(path)?.[1]);
  return [
    ...(port > 0 ? [{ type: "connect", host: path, port } as const] : []),
    ...(isAnswered ? [{ type: "socket", path } as const] : []),
  ];
}

/** The most actions of one type that are kept for one command. */
const MAX_OF_A_TYPE = 20_000;

/** Collects actions, keeping each action of each program once however often it was seen. */
export class ProcessActions {
  private readonly seen = new Map<string, ProcessAction>();
  private readonly counts = new Map<string, number>();
  private readonly refine: (action: SystemAction) => SystemAction | undefined;

  /** `refine` may rewrite an action, or drop it by returning undefined. */
  constructor(refine: ProcessActions["refine"] = (action) => action) {
    this.refine = refine;
  }

  add(given: SystemAction, { pid, program }: Pick<ProcessAction, "pid" | "program">): void {
    const action = this.refine(given);
    if (action === undefined) return;
    const key = JSON.stringify([program, action]);
    if (this.seen.has(key)) return;
    const count = (this.counts.get(action.type) ?? 0) + 1;
    this.counts.set(action.type, count);
    // A substring keeps its parent string in memory, here a whole chunk of the trace. Parsing the key makes a copy.
    if (count <= MAX_OF_A_TYPE) {
      const [name, copy] = JSON.parse(key) as [string, SystemAction];
      this.seen.set(key, { ...copy, pid, program: name });
    }
  }

  /** The types of action of which there were too many to keep. */
  get overflowed(): string[] {
    return [...this.counts].flatMap(([type, count]) => (count > MAX_OF_A_TYPE ? type : []));
  }

  list(): ProcessAction[] {
    return [...this.seen.values()];
  }
}
