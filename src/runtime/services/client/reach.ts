// What can be done with a service whose keeper runs in another namespace, as between a sandbox and its host.
import type { Socket } from "node:net";
import { basename, dirname } from "node:path";
import { errorCode, isForbidden, isInside } from "../../../host/files.js";
import { listListeners } from "../../../host/network/listeners.js";
import { describeProcess, isOutOfReach, livenessOf } from "../../../host/processes/liveness.js";
import { connectLocal } from "../../../host/network/local-socket.js";
import { lockOwner } from "../../../host/processes/lock.js";
import { networkOf } from "../../../host/processes/process-table.js";
import { sleep } from "../../../host/wait.js";
import { preconditionError } from "../../../model/errors.js";
import type { Workspace } from "../../workspace/workspace.js";
import { keeperFile } from "../files.js";
import { isLeaving, type KeeperState, type Request } from "./protocol.js";

/** A keeper takes its lock a moment before it listens, and a guardian needs a few seconds to clean up after one. */
const PATIENCE_MS = 5000;
const RETRY_MS = 25;

const OWN_SERVER = "For a server of your own, use --fresh-data or another slot.";

async function connectOrExplain(serviceDir: string): Promise<Socket | undefined> {
  try {
    return await connectLocal(keeperFile(serviceDir, "socket"));
  } catch (error) {
    // Where sockets are forbidden, connecting fails in this way even if there is no socket.
    if (!isForbidden(error)) throw error;
    const owner = lockOwner(keeperFile(serviceDir, "lock"));
    if (owner === undefined) return undefined;
    throw preconditionError(
      `service "${basename(serviceDir)}" is kept by ${describeProcess(owner)}, and this command may not connect to its socket (${errorCode(error)}). ${OWN_SERVER}`,
    );
  }
}

/**
 * Undefined if the service has no keeper. A lock that is held from another pid namespace means that its data may be
 * open, so a keeper that then does not answer exits 3.
 */
export async function connectToKeeper(serviceDir: string): Promise<Socket | undefined> {
  const lock = keeperFile(serviceDir, "lock");
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(RETRY_MS)) {
    const socket = await connectOrExplain(serviceDir);
    const owner = socket === undefined ? lockOwner(lock) : undefined;
    if (owner === undefined || !isOutOfReach(owner)) return socket;
    if (Date.now() < deadline) continue;
    const ifEnded = livenessOf(owner) === "unknown" ? ` If you know that it has ended, delete ${lock}` : "";
    throw preconditionError(
      `the data of service "${basename(serviceDir)}" is in use by ${describeProcess(owner)}, and no keeper answers for it. Stop the service where it was started.${ifEnded}`,
    );
  }
}

/** Says why the service's ports do not lead to it from here, or returns undefined if they do. */
export function whyPortsAreApart({ project }: Workspace, state: KeeperState): string | undefined {
  const { keeper, keeperNetwork, network } = state;
  const ports = Object.values(state.ports);
  const here = networkOf("self");
  if (ports.length === 0 || keeperNetwork === undefined || [keeperNetwork, network?.id].includes(here))
    return undefined;
  const isNear = !isOutOfReach(keeper);
  // The network of the run around this call forwards to each service of its slot.
  if (isNear && project.parent !== undefined) return undefined;
  // A keeper that was started inside the slot's private network has its ports forwarded to the network around that.
  const isForwarded = keeperNetwork === network?.id;
  if (isForwarded && (isNear || listListeners().some(({ port }) => ports.includes(port)))) return undefined;
  return `it runs in another network namespace, under ${describeProcess(keeper)}, so its ports cannot be reached from here`;
}

/** Exits 3 unless a run here can hold the running service and connect to it. */
export function refuseUnusable(workspace: Workspace, name: string, state: KeeperState): void {
  if (isLeaving(state)) return;
  // Such a keeper would look for this run by its pid, and take it for dead.
  const isEarlierRelease = state.keeperNetwork === undefined && isOutOfReach(state.keeper);
  const obstacle = isEarlierRelease
    ? "an earlier release started it in another pid namespace. Stop it, and start it again"
    : whyPortsAreApart(workspace, state);
  if (obstacle !== undefined) throw preconditionError(`service "${name}" cannot be used: ${obstacle}. ${OWN_SERVER}`);
}

/** Exits 3 for a request whose command, variables or paths need not hold where the keeper runs. */
export function refuseFromElsewhere(request: Request, { keeper }: KeeperState): void {
  if ((request.op !== "restart" && request.op !== "copy-data") || !isOutOfReach(keeper)) return;
  const cause = `is kept by ${describeProcess(keeper)}`;
  const wayOut = "Do this where it was started, or stop it first";
  if (request.op === "restart")
    throw preconditionError(
      `service "${request.spec.name}" ${cause}, so it cannot be restarted from here, and its data is untouched. ${wayOut}: \`nixfied svc ${request.spec.name} stop\``,
    );
  // Its beacon shows at which path the keeper has the state folder.
  if (keeper.beacon === undefined || !isInside(request.to, dirname(dirname(keeper.beacon))))
    throw preconditionError(`the service ${cause}, which may have the state folder at another path. ${wayOut}.`);
}
