import { spawn, type ChildProcess } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import {
  inNewNamespaces,
  whyNoNamespaceTools,
  namespacesRefusedMessage,
  toolPath,
} from "../../host/network/namespaces.js";
import { bash } from "../../host/bash.js";
import { shellQuote } from "../../model/shell-quote.js";
import { product } from "../product.js";
import { noPrivateNetwork } from "./choose-mode.js";
import { lossOfNetwork } from "./private-protocol.js";

const line = (...words: string[]): string => words.map(shellQuote).join(" ");

/**
 * Whether the slot can put its own socket at this path. A client that is given no host connects to a socket file, which
 * network namespaces do not isolate. A server's own socket folder is covered by an empty one, where the slot's socket
 * can go. In /tmp, which everything shares, the file can only be hidden.
 */
export const canReplaceSocket = (socket: string): boolean => dirname(socket) !== "/tmp" && existsSync(dirname(socket));

function hidingCommands(sockets: string[]): string[] {
  const folders = new Set(sockets.filter(canReplaceSocket).map(dirname));
  const files = sockets.filter((socket) => !canReplaceSocket(socket) && existsSync(socket));
  return [
    ...[...folders].map((folder) => line(toolPath("mount"), "-n", "-t", "tmpfs", "tmpfs", folder)),
    ...files.map((file) => line(toolPath("mount"), "-n", "--bind", "/dev/null", file)),
  ];
}

/**
 * Makes a network, and returns as soon as commands can enter it. The process inside is a shell until its input is
 * closed, and only then starts the inside helper: starting that at once would slow the gateway's start.
 */
export async function makeNamespaces(mounts: [string, string][], hiddenSockets: string[]): Promise<ChildProcess> {
  const lack = whyNoNamespaceTools();
  if (lack !== undefined) throw noPrivateNetwork(lack);
  const script = [
    // Add a second address: with only 127.0.0.1, the C library considers IPv4 switched off and fails IPv4 look-ups.
    `${line(toolPath("ip"), "-batch", "-")} <<<$'link set lo up\\naddress add 127.0.0.2/8 dev lo'`,
    "echo 0 2>/dev/null >/proc/sys/net/ipv4/ip_unprivileged_port_start || :",
    ...mounts.map(([source, target]) => line(toolPath("mount"), "-n", "--bind", source, target)),
    ...hidingCommands(hiddenSockets),
    "echo; read -r _ || :",
    `exec ${line(process.execPath, product.helper, "inside-network")}`,
  ];
  const [program = "", ...words] = [...inNewNamespaces(), bash(), "--norc", "-ec", script.join("\n")];
  const child = spawn(program, words, { stdio: ["pipe", "pipe", "pipe", "ipc"] });
  let printed = "";
  child.stderr?.setEncoding("utf8").on("data", (text: string) => (printed = (printed + text).slice(0, 1000)));
  return new Promise((resolve, reject) => {
    child.stdout?.once("data", () => resolve(child));
    child.on("error", reject).on("close", (_code, signal) => {
      // A seccomp profile refuses with SIGSYS. Any other signal means that the process was killed, not refused.
      const wasKilled = signal !== null && signal !== "SIGSYS";
      reject(wasKilled ? lossOfNetwork() : noPrivateNetwork(namespacesRefusedMessage(printed)));
    });
  });
}
