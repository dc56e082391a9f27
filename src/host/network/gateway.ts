import { spawn } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { readIfPresent, removeFile } from "../files.js";
import { readProc } from "../process-table.js";
import { bash, findProgram, machineFolders } from "../programs.js";
import { sleep } from "../wait.js";

/** The way from a private network to other hosts: pasta or slirp4netns. Neither is let near the machine's loopback. */

/** Inside, this address leads to the machine's own resolver, even if that is on its loopback. */
export const FORWARDED_RESOLVER = "10.0.2.3";

const START_LIMIT_MS = 10_000;
const TUN = "/dev/net/tun";

/**
 * Each one's arguments, with the one that starts sooner first. It writes to `readyFile`, which is also descriptor 3, once
 * the network is configured.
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
    // As `nobody`, which root would become, it could not enter root's namespaces.
    ...(process.getuid?.() === 0 ? ["--runas", `0:${process.getgid?.()}`] : []),
    String(pid),
  ],
};

/**
 * The shell ends its group when its own input ends, so that the gateway never outlives this process. Descriptor 4 is
 * that input too, for a gateway that can watch it after the shell has been killed.
 */
const SUPERVISOR = 'exec 4<&0; "$@" 3>"$0" & exec 2>&-; read -r _; kill -KILL -- -$$';

/** Why no gateway can be started here. */
export function lackOfGateway(): string | undefined {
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
  /** Set if one is installed and the machine is online, but it did not start. */
  failure?: string;
}

async function tryGateway(argv: string[], readyFile: string): Promise<Gateway> {
  const shell = spawn(bash(), ["--norc", "-c", SUPERVISOR, readyFile, ...argv], {
    stdio: ["pipe", "ignore", "pipe"],
    detached: true,
  });
  let [printed, hasEnded] = ["", false];
  shell.stderr.setEncoding("utf8").on("data", (text: string) => (printed = (printed + text).slice(-1000)));
  shell.stderr.on("close", () => (hasEnded = true));
  // If the shell alone is killed, its group is still ours for as long as the gateway holds the pipe.
  shell.on("exit", (_code, signal) => signal !== null && !hasEnded && killGroup(shell.pid as number));
  const isReady = (): boolean => Boolean(readIfPresent(readyFile));
  // Every private run waits for this, so the pauses do not grow.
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
    // It has ended too.
  }
}

/** Connects the network of this process with other hosts, where that can be done. */
export async function startGateway(pid: number, readyFile: string): Promise<Gateway> {
  let gateway: Gateway = { stop: () => undefined };
  if (lackOfGateway() !== undefined || !isOnline()) return gateway;
  for (const [name, argumentsFor] of Object.entries(GATEWAYS)) {
    const program = findProgram([name], machineFolders());
    if (program === undefined) continue;
    removeFile(readyFile);
    gateway = await tryGateway([program, ...argumentsFor(pid, readyFile)], readyFile);
    if (gateway.failure === undefined) break;
  }
  return gateway;
}
