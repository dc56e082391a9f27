import { makePrivateFolder, removeFile, writeAtomically } from "../../host/files.js";
import { describeFault, needsProxy, type Fault } from "../../kernel/services/faults.js";
import { codedError, preconditionError, UserError } from "../../model/errors.js";
import { presetNamed } from "../../presets/index.js";
import type { Notifier } from "../observer.js";
import { currentSelection } from "../services/checks.js";
import { KeeperConnection } from "../services/client/connection.js";
import type { KeeperState } from "../services/client/protocol.js";
import { proxyWishIn } from "../services/files.js";
import { lossOf } from "../services/holds.js";
import { serviceDirOf } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";

async function refuseUnfit(workspace: Workspace, name: string, fault: Fault): Promise<void> {
  const { kind, service } = await currentSelection(workspace, name);
  if (kind === "external") throw preconditionError(`service "${name}" is external, so it is not ours to disturb`);
  const obstacle =
    Object.keys(service.ports).length === 0
      ? "it has no port"
      : presetNamed(service.preset)?.whyNoProxy?.(service.settings);
  if (needsProxy(fault) && obstacle !== undefined)
    throw preconditionError(`service "${name}" cannot be cut off or delayed, because ${obstacle}. Pause or crash it.`);
}

/** Sends a fault, and waits for the restart that it may cause. */
async function send(connection: KeeperConnection, name: string, fault: Fault): Promise<void> {
  await connection.ask({ op: "fault", fault });
  const after = await connection.when(({ phase }) => phase !== "starting");
  if (after?.phase !== "ready") throw lossOf(name, after);
}

async function putProxyInFront(connection: KeeperConnection, name: string, dir: string): Promise<void> {
  try {
    await send(connection, name, { kind: "prepare" });
  } catch (error) {
    removeFile(proxyWishIn(dir));
    if (!(error instanceof UserError)) throw error;
    const cause = `service "${name}" did not start behind the proxy that cuts it off or delays it. It must listen on $PORT, or be a Node, Python or Ruby program.`;
    throw codedError("service-failed", cause, ...error.lines);
  }
}

async function withReady<Result>(
  dir: string,
  work: (connection: KeeperConnection, state: KeeperState) => Promise<Result>,
): Promise<Result | undefined> {
  const connection = await KeeperConnection.to(dir);
  try {
    await connection?.ask({ op: "status" });
    const state = await connection?.when(({ phase }) => phase !== "starting");
    return connection && state?.phase === "ready" ? await work(connection, state) : undefined;
  } finally {
    connection?.close();
  }
}

/** Ends a service's faults, and returns once it is ready. Returns false if it had none. */
export async function healService({ context }: Workspace, name: string): Promise<boolean> {
  const healed = await withReady(serviceDirOf(context, name), async (connection, { faults = [] }) => {
    if (faults.length > 0) await send(connection, name, { kind: "heal" });
    return faults.length > 0;
  });
  return healed === true;
}

/** Makes one service fail until it is healed or restarted. Those that hold or need it stay as they are. */
export async function disturbService(
  workspace: Workspace,
  name: string,
  fault: Fault,
  { note }: Notifier,
): Promise<void> {
  const { context } = workspace;
  const dir = serviceDirOf(context, name);
  await refuseUnfit(workspace, name, fault);
  // The wish lasts through stops only where the data is thrown away, so that no working slot keeps a proxy for good.
  const keepsWish = needsProxy(fault) && context.ephemeralRoot !== null;
  if (keepsWish) writeAtomically(proxyWishIn(makePrivateFolder(dir)), "");
  const isDone = await withReady(dir, async (connection, state) => {
    if (state.faults === undefined)
      throw preconditionError(`service "${name}" was started by an earlier release. Stop it, and start it again.`);
    if (state.isInTerminal) throw codedError("service-in-use", `service "${name}" runs in a terminal. End that first.`);
    if (needsProxy(fault) && !state.hasProxy) {
      await putProxyInFront(connection, name, dir);
      note("INFO", `service ${name} was restarted behind a proxy, with its data`);
      for (const earlier of state.faults) await send(connection, name, earlier);
    }
    if (fault.kind !== "prepare") await send(connection, name, fault);
    return true;
  });
  if (!isDone && !(keepsWish && fault.kind === "prepare"))
    throw codedError(
      "service-not-running",
      `service "${name}" is not running. Start it: \`nixfied svc ${name} start\``,
    );
  note("OK", `service ${name} ${describeFault(fault)}`);
}
