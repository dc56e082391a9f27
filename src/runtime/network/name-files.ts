import { closeSync, existsSync, ftruncateSync, openSync, writeFileSync, writeSync } from "node:fs";
import { hostname } from "node:os";
import { basename } from "node:path";
import { readIfPresent } from "../../host/files.js";
import { FORWARDED_RESOLVER } from "../../host/network/gateway.js";

const HOSTS = "/etc/hosts";
/** The socket of nscd, which is hidden because that cache would answer from the machine's own hosts file. */
const NAME_CACHE = "/var/run/nscd/socket";

/**
 * Adapts resolv.conf, so that a resolver on the machine's loopback, such as systemd's, is reached through the gateway.
 */
function resolverSettings(text: string): string {
  if (!/^nameserver\s+(127\.|::1\b)/m.test(text)) return text;
  return `nameserver ${FORWARDED_RESOLVER}\n${text.replace(/^nameserver\s.*\n?/gm, "")}`;
}

/** Adapts nsswitch.conf to ask the hosts file first, because a daemon listed before it does not know our names. */
const lookupOrder = (text: string): string => text.replace(/^(hosts:\s*)(?=\S)(?!files\b)/m, "$1files ");

/** The name resolution files of a private network. Each is an adapted copy, to be mounted over the machine's. */
export class NameFiles {
  /** The source and the target of each mount. */
  readonly mounts: [string, string][] = [];
  private readonly machineHosts = readIfPresent(HOSTS);
  private hosts: number | undefined;
  // The host name is included because it may otherwise resolve to an address that the private network lacks.
  private readonly names = new Set(["localhost", hostname()]);

  /** The copies' paths start with `prefix`. */
  constructor(prefix: string) {
    const copy = (path: string, text: string): string => {
      const file = `${prefix}.${basename(path)}`;
      writeFileSync(file, text, { mode: 0o644 });
      this.mounts.push([file, path]);
      return file;
    };
    if (this.machineHosts !== undefined) this.hosts = openSync(copy(HOSTS, ""), "r+");
    for (const [path, adapt] of Object.entries({
      "/etc/resolv.conf": resolverSettings,
      "/etc/nsswitch.conf": lookupOrder,
    })) {
      const text = readIfPresent(path) ?? "";
      if (adapt(text) !== text) copy(path, adapt(text));
    }
    if (existsSync(NAME_CACHE)) this.mounts.push(["/dev/null", NAME_CACHE]);
  }

  close(): void {
    if (this.hosts !== undefined) closeSync(this.hosts);
    this.hosts = undefined;
  }

  /** Makes these names resolve to loopback, overriding the machine's entries for them. */
  add(names: string[]): void {
    if (this.hosts === undefined) return;
    for (const name of names) this.names.add(name);
    const withoutOurs = (line: string): string => {
      const [address = "", ...others] = line.replace(/#.*/, "").trim().split(/\s+/);
      const kept = others.filter((name) => name === "localhost" || !this.names.has(name));
      return kept.length === 0 ? "" : `${address} ${kept.join(" ")}\n`;
    };
    const ours = [...this.names].map((name) => `127.0.0.1 ${name}\n`);
    const bytes = Buffer.from([...ours, ...(this.machineHosts ?? "").split("\n").map(withoutOurs)].join(""));
    writeSync(this.hosts, bytes, 0, bytes.length, 0);
    ftruncateSync(this.hosts, bytes.length);
  }
}
