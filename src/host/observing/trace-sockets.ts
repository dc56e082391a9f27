import { resolve } from "node:path";
import { actionsOfSocketFile, type SystemAction } from "./actions.js";
import { firstDescriptorTarget, internetAddressIn, socketPathIn, type Call } from "./trace-lines.js";

/** A socket is used soon after it is made, so older ones are forgotten and memory stays flat. */
const MAX_REMEMBERED = 20_000;

/** Tracks the sockets in a trace, and translates each system call on a socket into actions. */
export class TracedSockets {
  /** The sockets that are not bound to a fixed port. The value is true for a datagram socket. */
  private readonly unbound = new Map<string, boolean>();

  take(call: Call, cwd: string): SystemAction[] {
    if (call.name !== "socket") {
      const address = internetAddressIn(call.args);
      return address === undefined ? localSocketActions(call, cwd) : this.internetActions(call, address);
    }
    if (call.opened === undefined || !call.args.startsWith("AF_INET")) return [];
    if (this.unbound.size >= MAX_REMEMBERED)
      for (const old of [...this.unbound.keys()].slice(0, MAX_REMEMBERED / 2)) this.unbound.delete(old);
    this.unbound.set(call.opened, !call.args.includes("SOCK_STREAM"));
    return [];
  }

  private internetActions(call: Call, { host, port }: { host: string; port: number }): SystemAction[] {
    const { name, args, result, error } = call;
    const socket = firstDescriptorTarget(args);
    const isUdp = this.unbound.get(socket) === true;
    // The C library connects a UDP socket just to choose between addresses, so a UDP `connect` is ignored.
    if (name === "connect") return isUdp ? [] : [{ type: "connect", host, port }];
    if (port === 0) return [];
    if (name === "getsockname") return this.unbound.has(socket) ? [{ type: "assigned", port }] : [];
    if (result === 0) this.unbound.delete(socket);
    else if (error !== "EADDRINUSE" && error !== "EACCES") return [];
    return [{ type: "listen", port, wasRefused: error === "EADDRINUSE", ...(isUdp && { isUdp }) }];
  }
}

function localSocketActions({ name, args, result, error }: Call, cwd: string): SystemAction[] {
  const named = socketPathIn(args);
  if (named === undefined) return [];
  const path = named.startsWith("@") ? named : resolve(cwd, named);
  if (name === "connect") return actionsOfSocketFile(path, result === 0 || error === "EAGAIN");
  if (name !== "bind" || (result !== 0 && error !== "EADDRINUSE")) return [];
  return [{ type: "write", path, effect: result === 0 ? "file" : "attempt" }];
}
