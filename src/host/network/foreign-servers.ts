// Finds out what runs a server that Nixfied did not start. Each tool is only asked, and one that is missing gives nothing.
import { spawnSync } from "node:child_process";
import { readIfPresent } from "../files.js";
import { findProgram, machineFolders } from "../programs.js";
import { holderOf, type Listener } from "./listeners.js";

const PATIENCE_MS = 3000;

type Manager =
  | { kind: "systemd"; unit: string; isOfUser: boolean }
  | { kind: "launchd"; label: string }
  | { kind: "container"; engine: string; name: string }
  | { kind: "postgres-cluster"; version: string; name: string };

interface Row {
  pid: number;
  parent: number;
  uid: number;
  name: string;
}

function ask(name: string, ...args: string[]): string[] {
  const program = findProgram([name], machineFolders());
  const result = program && spawnSync(program, args, { encoding: "utf8", timeout: PATIENCE_MS });
  return result && result.status === 0 ? result.stdout.split("\n").filter(Boolean) : [];
}

/** The server's first process. Another user's sockets cannot be seen, but that user may run only one program. */
function firstProcessOf(listener: Listener): Pick<Row, "pid" | "name"> | undefined {
  const holder = holderOf(listener);
  if (holder !== undefined) return holder;
  const rows = ask("ps", "-A", "-o", "pid=,ppid=,uid=,comm=").flatMap((line): Row[] => {
    const [, pid, parent, uid, name = ""] = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(?:.*\/)?(.*)$/.exec(line) ?? [];
    return Number(uid) === listener.uid ? [{ pid: Number(pid), parent: Number(parent), uid: Number(uid), name }] : [];
  });
  const first = rows.filter(({ parent }) => !rows.some(({ pid }) => pid === parent));
  // Root and people run many programs, so only a system account tells which one it is.
  return first.length === 1 && listener.uid > 0 && listener.uid < 500 ? first[0] : undefined;
}

/** A process that was started from a terminal or by cron is in a unit too, so the unit must have it as its main one. */
function systemdUnitOf(pid: number): Manager | undefined {
  const group = readIfPresent(`/proc/${pid}/cgroup`) ?? "";
  const unit = /\/([^/\n]+\.service)$/m.exec(group)?.[1];
  const isOfUser = /\/user@\d+\.service\//.test(group);
  if (unit === undefined) return undefined;
  const [main] = ask("systemctl", ...(isOfUser ? ["--user"] : []), "show", "--property=MainPID", "--value", unit);
  return Number(main) === pid ? { kind: "systemd", unit, isOfUser } : undefined;
}

/** Homebrew starts MySQL through a script, so the job may be that of the parent. */
function launchdJobOf(pid: number): Manager | undefined {
  const jobs = ask("launchctl", "list").map((line) => line.split("\t"));
  const parent = jobs.length === 0 ? undefined : Number(ask("ps", "-o", "ppid=", "-p", String(pid))[0]);
  const isItsJob = ([job, , label = ""]: string[]): boolean =>
    Number(job) === pid || (Number(job) === parent && /^(homebrew\.mxcl|sh\.brew)\./.test(label));
  const label = jobs.find(isItsJob)?.[2];
  return label === undefined || /^(com\.apple|application)\./.test(label) ? undefined : { kind: "launchd", label };
}

function containerOn(port: number): Manager | undefined {
  for (const engine of ["docker", "podman"]) {
    const line = ask(engine, "ps", "--format", "{{.Names}} {{.Ports}}").find((one) => one.includes(`:${port}->`));
    if (line !== undefined) return { kind: "container", engine, name: line.split(" ")[0] as string };
  }
  return undefined;
}

function postgresClusterOn(port: number): Manager | undefined {
  const rows = ask("pg_lsclusters", "--no-header").map((line) => line.split(/\s+/));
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
  const manager =
    containerOn(port) ??
    (first && (systemdUnitOf(first.pid) ?? launchdJobOf(first.pid))) ??
    (mayBeCluster ? postgresClusterOn(port) : undefined);
  return { port, needsSudo: ![uid, 0].includes(process.getuid?.() ?? 0), process: first, manager };
}
