import { toolOutput } from "../../tool-output.js";
import { endsOf, type Accepted, type FoundCaller, type Handle, type Listener, type OpenFiles } from "../system.js";
import { lsof, type OpenFile } from "./lsof.js";

const ADDRESSES: Record<string, Listener["address"]> = { "*": "0.0.0.0", "127.0.0.1": "127.0.0.1", "[::1]": "::1" };

export function listenersAmong(files: OpenFile[]): Listener[] {
  return files.flatMap(({ pid, uid, type, name }) => {
    const [, host = "", port] = /^(.+):(\d+)$/.exec(name) ?? [];
    const address = host === "*" && type === "IPv6" ? "::" : ADDRESSES[host];
    return address === undefined ? [] : { port: Number(port), address, pid, uid };
  });
}

function callersOf(port: number, connections: Accepted[]): FoundCaller[] {
  const holders = new Map<string, FoundCaller>();
  for (const { pid, uid, name } of lsof([`-iTCP:${port}`])) {
    const ends = /^\[?(?:::ffff:)?(.+?)\]?:(\d+)->\[?(?:::ffff:)?(.+?)\]?:(\d+)$/.exec(name)?.slice(1).join(" ");
    if (ends !== undefined) holders.set(ends, { uid, pids: [...(holders.get(ends)?.pids ?? []), pid] });
  }
  return connections.map((connection) => holders.get(endsOf(connection)) ?? { uid: undefined, pids: [] });
}

function handlesOf(pids: number[], isWatched: (path: string) => boolean): Handle[] {
  const sockets = new Set<string>();
  // A connection that children have inherited counts for its first holder only.
  const isInherited = ({ protocol, name }: OpenFile): boolean =>
    protocol === "TCP" && name.includes("->") && sockets.size === sockets.add(name).size;
  const files = lsof(["-p", pids.join(",")]).filter((file) => !isInherited(file));
  return files.flatMap(({ pid, access, type, protocol, name }): Handle[] => {
    if (type === "REG") return /[wu]/.test(access) && isWatched(name) ? [{ pid, type: "file", path: name }] : [];
    const [, local, host, port] = /^.*?:(\d+)(?:->\[?(.*?)\]?:(\d+))?$/.exec(name) ?? [];
    if (protocol === "UDP" && local !== undefined && host === undefined)
      return [{ pid, type: "listener", port: Number(local), isUdp: true }];
    if (protocol !== "TCP" || local === undefined) return [];
    if (host === undefined) return [{ pid, type: "listener", port: Number(local) }];
    return [{ pid, type: "connection", localPort: Number(local), host, port: Number(port) }];
  });
}

/** `netstat` puts a dot before a port. A listener has `*.*` as its other end. */
export function parseNetstat(output: string): [number, number][] {
  const rows = output.matchAll(/^tcp\S* +\d+ +\d+ +\S+\.(\d+) +\S+\.(\d+) /gm);
  return Array.from(rows, ([, local, remote]) => [Number(local), Number(remote)]);
}

export const openFiles: OpenFiles = {
  listeners: () => listenersAmong(lsof(["-iTCP", "-sTCP:LISTEN"])),
  callerFinder: (port) => (connections) => callersOf(port, connections),
  handlesOf,
  recentConnections: () => parseNetstat(toolOutput("netstat", ["-an", "-p", "tcp"])),
  blindSpots: () => [
    "locks, Unix sockets and System V keys",
    "a process that hides its variables, leaves its group and its parent, and closes the files that it inherited",
  ],
};
