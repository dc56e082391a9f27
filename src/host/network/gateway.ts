import { spawn } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { readIfPresent, removeFile } from "../files.js";
import { readProc } from "../system/linux/proc.js";
import { bash } from "../bash.js";
import { findProgram, machineFolders } from "../programs.js";
import { sleep } from "../wait.js";

/** A gateway, pasta or slirp4netns, connects a private network to other hosts, but never to the machine's loopback. */

/** Inside a private network, this address leads to the machine's DNS resolver, even one on the machine's loopback. */
export const FORWARDED_RESOLVER = "10.0.2.3";

const START_LIMIT_MS = 10_000;
const TUN = "/dev/net/tun";

/**
 * The arguments of each gateway, with the faster-starting one first. A gateway writes to `readyFile`, which is also its
 * descriptor 3, once the network is configured.
 */
const GATEWAYS: Record<string, (pid: number, readyFile: string) => string[]> = {
  slirp4netns: (pid) => [
    ...["--configure", "--mtu=65520", "--disable-host-loopback"],
    ...["--ready-fd=3", "--exit-fd=4", String(pid), "tap0"],
  ],
  pasta: (pid, readyFile) => [
    ...["--foreground", "--quiet", "--config-net", "--no-map-gw"],
    ...["-t", "-u", "-T", "-U"].flatMap((forwarding) => [forwarding, "none"]),
    ...["--dns-forward", FORWARDED_RESOLVER, "--pid", readyFile],
    // Started as root, pasta would switch to `nobody`, and could then not enter root's namespaces.
    ...(process.getuid?.() === 0 ? ["--runas", `0:${process.getgid?.()}`] : []),
    String(pid),
  ],
};

/**
 * A shell script that starts the gateway and kills its process group when stdin closes, so that the gateway never
 * outlives this process. Descriptor 4 is a copy of stdin, which slirp4netns watches in case the shell is killed.
 */
const GATEWAY_SHELL = 'exec 4<&0; "$@" 3>"$0" & exec 2>&-; read -r _; kill -KILL -- -$$';

/** Says why no gateway can be started on this machine, or returns undefined if one can. */
export function whyNoGateway(): string | undefined {
  if (findProgram(Object.keys(GATEWAYS), machineFolders()) === undefined)
    return "neither pasta nor slirp4netns is installed (apt-get install slirp4netns)";
  try {
    accessSync(TUN, constants.R_OK | constants.W_OK);
    return undefined;
  } catch {
    return `pasta and slirp4netns need ${TUN}, which this user cannot open (it usually has mode 666)`;
  }
}

/** Whether the machine has a default route. */
const isOnline = (): boolean =>
  /^\S+\t0{8}\t/m.test(readProc("net/route")) || /^0{32} 00 .* (?!lo$)\S+$/m.test(readProc("net/ipv6_route"));

export interface Gateway {
  stop(): void;
  /** The error, if a gateway is installed and the machine is online but the gateway did not start. */
  failure?: string;
}

async function tryGateway(argv: string[], readyFile: string): Promise<Gateway> {
  const shell = spawn(bash(), ["--norc", "-c", GATEWAY_SHELL, readyFile, ...argv], {
    stdio: ["pipe", "ignore", "pipe"],
    detached: true,
  });
  let printed = "";
  let hasEnded = false;
  shell.stderr.setEncoding("utf8").on("data", (text: string) => (printed = (printed + text).slice(-1000)));
  shell.stderr.on("close", () => (hasEnded = true));
  // If only the shell is killed, kill the gateway too. While it holds the pipe open, the group id cannot be reused.
  shell.on("exit", (_code, signal) => signal !== null && !hasEnded && killGroup(shell.pid as number));
  const isReady = (): boolean => Boolean(readIfPresent(readyFile));
  // Poll without backing off, because every run in a private network waits for this.
  for (const deadline = Date.now() + START_LIMIT_MS; !hasEnded && !isReady() && Date.now() < deadline;) await sleep(2);
  const stop = (): void => void shell.stdin.destroy();
  const reason = printed.split("\n").findLast((line) => line !== "" && !line.includes("syslog"));
  const failure = hasEnded || !isReady() ? `${argv[0]}: ${reason ?? "it did not start"}` : undefined;
  removeFile(readyFile);
  if (failure !== undefined) stop();
  return { stop, failure };
}

function killGroup(leader: number): void {
  try {
    process.kill(-leader, "SIGKILL");
  } catch {
    // The group has already ended.
  }
}

/**
 * Connects the network of process `pid` to other hosts. Does nothing if no gateway is available or the machine is
 * offline.
 */
export async function startGateway(pid: number, readyFile: string): Promise<Gateway> {
  let gateway: Gateway = { stop: () => undefined };
  if (whyNoGateway() !== undefined || !isOnline()) return gateway;
  for (const [name, argumentsFor] of Object.entries(GATEWAYS)) {
    const program = findProgram([name], machineFolders());
    if (program === undefined) continue;
    removeFile(readyFile);
    gateway = await tryGateway([program, ...argumentsFor(pid, readyFile)], readyFile);
    if (gateway.failure === undefined) break;
  }
  return gateway;
}
