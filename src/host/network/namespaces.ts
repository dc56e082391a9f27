import { spawnSync } from "node:child_process";
import { closeSync, openSync, readlinkSync } from "node:fs";
import { isLinux, readProc } from "../process-table.js";
import { findProgram, machineFolders } from "../programs.js";

/** Linux's namespaces, through the programs of util-linux and iproute2. */

const PACKAGES = {
  unshare: "util-linux",
  nsenter: "util-linux",
  setpriv: "util-linux",
  mount: "mount",
  ip: "iproute2",
};

export const toolPath = (name: keyof typeof PACKAGES): string => findProgram([name], machineFolders()) ?? name;

/** Words in front of a command that give it a network and mounts of its own, and the right to set them up. */
export const inNewNamespaces = (): string[] => [
  toolPath("unshare"),
  ...["--user", "--map-current-user", "--keep-caps", "--net", "--mount", "--propagation=slave"],
];

/** What an administrator can do about a refusal, going by the settings that cause one. */
function remedy(): string {
  const setting = (name: string): string => readProc(`sys/${name.replace(".", "/")}`).trim();
  const [name, value] =
    [
      ["kernel.apparmor_restrict_unprivileged_userns", "0", "1"],
      ["kernel.unprivileged_userns_clone", "1", "0"],
      ["user.max_user_namespaces", "15000", "0"],
    ].find(([candidate = "", , refusing]) => setting(candidate) === refusing) ?? [];
  return name === undefined
    ? "An administrator can allow unprivileged user namespaces; in a container, through its seccomp and AppArmor profiles"
    : `An administrator can allow them: sysctl -w ${name}=${value}`;
}

/** `printed` is what the attempt to make them said. */
export const refusalOfNamespaces = (printed: string): string =>
  `this machine refuses user namespaces (${printed.trim().split("\n")[0] || "no reason given"}). ${remedy()}`;

/** Why namespaces cannot even be tried here. */
export function lackOfNamespaces(): string | undefined {
  if (!isLinux) return "only Linux has network namespaces";
  const missing = Object.entries(PACKAGES).find(([name]) => findProgram([name], machineFolders()) === undefined);
  return missing && `${missing[0]} is not installed. Install it: apt-get install ${missing[1]}`;
}

/** Why a private network cannot be made here. Some machines refuse only when loopback is raised, so that is tried too. */
export function obstacleToNamespaces(): string | undefined {
  const lack = lackOfNamespaces();
  if (lack !== undefined) return lack;
  const [program = "", ...words] = [...inNewNamespaces(), toolPath("ip"), "link", "set", "lo", "up"];
  const { status, stderr } = spawnSync(program, words, { encoding: "utf8", stdio: ["ignore", "ignore", "pipe"] });
  return status === 0 ? undefined : refusalOfNamespaces(stderr ?? "");
}

/** Names the network that a process is in. Empty where the system has only one. */
export const networkOf = (pid: number | "self"): string => (isLinux ? readlinkSync(`/proc/${pid}/ns/net`) : "");

export interface NetworkPrefix {
  /** Words in front of a command that start it in the namespaces, in `/`, with the same user id and no capabilities. */
  words: string[];
  close(): void;
}

/**
 * Opens the namespaces of a process, so that commands enter these very ones even after its pid has gone to another.
 * Undefined if it is not in the `network` that it should be in.
 */
export function openNetworkPrefix(pid: number, network: string): NetworkPrefix | undefined {
  if (networkOf("self") === network) return { words: [], close: () => undefined };
  const opened: number[] = [];
  const close = (): void => opened.splice(0).forEach((descriptor) => closeSync(descriptor));
  try {
    for (const kind of ["user", "mnt", "net"]) opened.push(openSync(`/proc/${pid}/ns/${kind}`, "r"));
  } catch {
    return void close();
  }
  const [user, mount, net = ""] = opened.map((descriptor) => `/proc/${process.pid}/fd/${descriptor}`);
  if (readlinkSync(net) !== network) return void close();
  const entering = [
    toolPath("nsenter"),
    `--user=${user}`,
    `--mount=${mount}`,
    `--net=${net}`,
    "--preserve-credentials",
    "--",
  ];
  // Any other user loses the capabilities by starting a program.
  const dropping =
    process.getuid?.() === 0 ? [toolPath("setpriv"), "--bounding-set=-all", "--inh-caps=-all", "--"] : [];
  return { words: [...entering, ...dropping], close };
}
