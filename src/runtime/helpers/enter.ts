// Finds or starts the helper process that is to take a role, and returns a connection to that role.
import type { Socket } from "node:net";
import { join as joinPath } from "node:path";
import { makePrivateFolder } from "../../host/files.js";
import { connectLocal } from "../../host/network/local-socket.js";
import { ownNamespaces, readProc } from "../../host/system/linux/proc.js";
import { until } from "../../host/wait.js";
import { shortDigest } from "../../model/names.js";
import { product } from "../product.js";
import { helpersLogOf, type SlotContext } from "../state/paths.js";
import { relaysAddress, supervisorsDirOf, type HelperAddress } from "./address.js";
import { join, joinIfThere } from "./join.js";
import type { RoleRequest } from "./process.js";
import { helperEnvironment, startHelper } from "./start.js";

/** An abstract socket, so each private network has its own. Connecting to it starts a supervisor for a nested network. */
export const NESTING_SOCKET = "\0nixfied-start-network";
const OUTER_WAIT_MS = 5000;

/** Inside a private network, root lacks the capabilities to make another one. */
const needsOuterHelp = ({ network }: SlotContext): boolean =>
  network === "private" && process.getuid?.() === 0 && /^CapBnd:\s*0+$/m.test(readProc("self/status"));

/**
 * A slot has one supervisor, unless its commands come from places that cannot share one. A sandbox's services must run in
 * that sandbox, each release runs its own code, and testcontainers can use only one engine in a process.
 */
function supervisorAddress(context: SlotContext, namespaces: string): HelperAddress {
  const engine = Object.entries(context.inherited).filter(([name]) =>
    /^(DOCKER_|TESTCONTAINERS_|CONTAINER_HOST$)/.test(name),
  );
  const setting = [context.slotDir, product.build, ownNamespaces(["pid"]), namespaces, engine.sort()];
  return joinPath(supervisorsDirOf(context), shortDigest(JSON.stringify(setting)));
}

async function startSupervisor(context: SlotContext): Promise<Socket> {
  makePrivateFolder(supervisorsDirOf(context));
  let outer: Socket | undefined;
  // The outer network's helper still has those capabilities. It may be just starting.
  if (needsOuterHelp(context))
    await until(async () => (outer = await connectLocal(NESTING_SOCKET)) !== undefined, OUTER_WAIT_MS);
  return outer ?? startHelper("supervisor", helperEnvironment(context));
}

/** Has the slot's supervisor take a role. */
export async function enterSupervisor(context: SlotContext, role: "service" | "network"): Promise<Socket> {
  const details: RoleRequest = { role, variables: helperEnvironment(context) };
  const here = ownNamespaces(["user", "mnt", "net"]);
  // A task inside the slot's private network uses the supervisor outside, where its run began.
  const home = context.network === "private" ? (context.namespaces ?? here) : here;
  const outside = home === here ? undefined : await joinIfThere(supervisorAddress(context, home), details);
  const { connection } =
    outside ??
    (await join({
      address: supervisorAddress(context, here),
      details,
      start: () => startSupervisor(context),
      log: helpersLogOf(context.stateRoot),
    }));
  return connection.detach();
}

/** Has the process that runs this state folder's relays start one more. */
export async function enterRelays(context: SlotContext): Promise<Socket> {
  const details: RoleRequest = { role: "relay", variables: {} };
  const { connection } = await join({
    address: relaysAddress(`${context.stateRoot} ${product.build} ${ownNamespaces(["pid", "user", "mnt", "net"])}`),
    details,
    start: async () => startHelper("relays", helperEnvironment(context)),
    log: helpersLogOf(context.stateRoot),
  });
  return connection.detach();
}
