import { spawnSync } from "node:child_process";
import { closeSync, openSync, readlinkSync } from "node:fs";
import { networkOf } from "../processes/process-table.js";
import { findProgram, machineFolders } from "../programs.js";
import { system } from "../system/current.js";
import { readProc } from "../system/linux/proc.js";

/** Linux's namespaces, through the programs of util-linux and iproute2. */

const PACKAGES = {
  unshare: "util-linux",
  nsenter: "util-linux",
  setpriv: "util-linux",
  mount: "mount",
  ip: "iproute2",
};

export const toolPath = (name: keyof typeof PACKAGES): string => findProgram([name], machineFolders()) ?? name;

/** The command prefix that gives a command its own network and mounts, and the capabilities to set them up. */
export const inNewNamespaces = (): string[] => [
  toolPath("unshare"),
  ...["--user", "--map-current-user", "--keep-caps", "--net", "--mount", "--propagation=slave"],
];

/** Says how an administrator can allow user namespaces, naming the sysctl setting that forbids them if there is one. */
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

/** Explains that the machine refuses namespaces. `printed` is the error output of the failed attempt. */
export const namespacesRefusedMessage = (printed: string): string =>
  `this machine refuses user namespaces (${printed.trim().split("\n")[0] || "no reason given"}). ${remedy()}`;

/** Says why namespaces cannot even be tried: this is not Linux, or a tool is missing. */
export function whyNoNamespaceTools(): string | undefined {
  if (!system.hasNamespaces) return "only Linux has network namespaces";
  const missing = Object.entries(PACKAGES).find(([name]) => findProgram([name], machineFolders()) === undefined);
  return missing && `${missing[0]} is not installed. Install it: apt-get install ${missing[1]}`;
}

/**
 * Tries to make a private network, and says why if that fails. It also brings loopback up, because some machines refuse
 * only at that step.
 */
export function whyNamespacesFail(): string | undefined {
  const lack = whyNoNamespaceTools();
  if (lack !== undefined) return lack;
  const [program = "", ...words] = [...inNewNamespaces(), toolPath("ip"), "link", "set", "lo", "up"];
  const { status, stderr } = spawnSync(program, words, { encoding: "utf8", stdio: ["ignore", "ignore", "pipe"] });
  return status === 0 ? undefined : namespacesRefusedMessage(stderr ?? "");
}

export interface NetworkPrefix {
  /** The command prefix that starts a command in the namespaces, in `/`, with the same user id and no capabilities. */
  words: string[];
  close(): void;
}

/**
 * Opens descriptors of a process's namespaces, so that commands enter the right ones even if its pid is reused. Returns
 * undefined if the process is gone or is not in the expected `network`.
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
  // Root must drop its capabilities explicitly. Any other user loses them on exec.
  const dropping =
    process.getuid?.() === 0 ? [toolPath("setpriv"), "--bounding-set=-all", "--inh-caps=-all", "--"] : [];
  return { words: [...entering, ...dropping], close };
}
