// Finds out what runs a server that Nixfied did not start. Each tool is only asked, and one that is missing gives nothing.
import { system } from "../system/current.js";
import type { SystemJob } from "../system/system.js";
import { answerLines } from "../tool-output.js";
import { FORWARDERS, holderOf, type Listener } from "./listeners.js";

type Manager =
  | SystemJob
  | { kind: "container"; engine: string; name: string }
  | { kind: "postgres-cluster"; version: string; name: string };

interface Row {
  pid: number;
  parent: number;
  uid: number;
  name: string;
}

/** The server's first process. Another user's sockets cannot be seen, but that user may run only one program. */
function firstProcessOf(listener: Listener): Pick<Row, "pid" | "name"> | undefined {
  const holder = holderOf(listener);
  if (holder !== undefined) return holder;
  const rows = answerLines("ps", "-A", "-o", "pid=,ppid=,uid=,comm=").flatMap((line): Row[] => {
    const [, pid, parent, uid, name = ""] = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(?:.*\/)?(.*)$/.exec(line) ?? [];
    return Number(uid) === listener.uid ? [{ pid: Number(pid), parent: Number(parent), uid: Number(uid), name }] : [];
  });
  const first = rows.filter(({ parent }) => !rows.some(({ pid }) => pid === parent));
  // Root and people run many programs, so only a system account tells which one it is.
  return first.length === 1 && listener.uid > 0 && listener.uid < 500 ? first[0] : undefined;
}

function containerOn(port: number): Manager | undefined {
  for (const engine of ["docker", "podman"]) {
    const line = answerLines(engine, "ps", "--format", "{{.Names}} {{.Ports}}").find((one) =>
      one.includes(`:${port}->`),
    );
    if (line !== undefined) return { kind: "container", engine, name: line.split(" ")[0] as string };
  }
  return undefined;
}

function postgresClusterOn(port: number): Manager | undefined {
  const rows = answerLines("pg_lsclusters", "--no-header").map((line) => line.split(/\s+/));
  const [version, name] = rows.find(([, , its, status]) => Number(its) === port && status?.startsWith("online")) ?? [];
  return version === undefined || name === undefined ? undefined : { kind: "postgres-cluster", version, name };
}

export function foreignServerOf(listener: Listener): {
  port: number;
  needsSudo: boolean;
  process?: Pick<Row, "pid" | "name">;
  manager?: Manager;
} {
  const { port, uid } = listener;
  const first = firstProcessOf(listener);
  const mayBeCluster = first === undefined || /^post(gres|master)$/.test(first.name);
  // A container's port is held by a part of the engine, whose own unit must not be stopped for it.
  // To ask Podman starts a process that stays, so the engines are not asked about a plain server.
  const mayBeContainer = first === undefined || FORWARDERS.test(first.name);
  const manager =
    (mayBeContainer ? containerOn(port) : undefined) ??
    (first && system.jobOf(first.pid)) ??
    (mayBeCluster ? postgresClusterOn(port) : undefined);
  return { port, needsSudo: ![uid, 0].includes(process.getuid?.() ?? 0), process: first, manager };
}
