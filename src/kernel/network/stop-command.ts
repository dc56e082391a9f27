import { shellQuote } from "../../model/shell-quote.js";

/** What is known of a server that Nixfied did not start. */
export interface ForeignServer {
  port: number;
  /** True if another user runs it, and this user is not root. */
  needsSudo: boolean;
  /** Its first process. Absent if that cannot be seen. */
  process?: { pid: number; name: string };
  /** What keeps it running, and might start it again after a plain signal. */
  manager?:
    | { kind: "systemd"; unit: string; isOfUser: boolean }
    | { kind: "launchd"; label: string }
    | { kind: "container"; engine: string; name: string }
    | { kind: "postgres-cluster"; version: string; name: string };
}

function commandOf({ port, process, manager }: ForeignServer): string[] {
  if (manager?.kind === "systemd") return ["systemctl", ...(manager.isOfUser ? ["--user"] : []), "stop", manager.unit];
  if (manager?.kind === "container") return [manager.engine, "stop", manager.name];
  if (manager?.kind === "postgres-cluster") return ["pg_ctlcluster", manager.version, manager.name, "stop"];
  if (manager?.kind === "launchd") {
    const formula = /^(?:homebrew\.mxcl|sh\.brew)\.(.+)/.exec(manager.label)?.[1];
    return formula === undefined ? ["launchctl", "remove", manager.label] : ["brew", "services", "stop", formula];
  }
  if (process === undefined) return ["fuser", "-k", "-TERM", `${port}/tcp`];
  // After SIGTERM, PostgreSQL would wait for all its clients to leave.
  return ["kill", ...(/^post(gres|master)$/.test(process.name) ? ["-INT"] : []), String(process.pid)];
}

/** The shell command that stops the server and keeps its data. */
export function stopCommandFor(server: ForeignServer): string {
  // The engine answers the user who could list its containers.
  const sudo = server.needsSudo && server.manager?.kind !== "container" ? ["sudo"] : [];
  return [...sudo, ...commandOf(server)].map(shellQuote).join(" ");
}
