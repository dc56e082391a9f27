// The command's side of `svc <service> run`. The service keeps its keeper, so all that holds or needs it goes on.
import { isatty } from "node:tty";
import { leadersFileIn } from "../../host/processes/leaders.js";
import { describeProcess, isOutOfReach } from "../../host/processes/liveness.js";
import { after, stopProcesses } from "../../host/processes/ownership.js";
import { ownIdentity } from "../../host/processes/process-table.js";
import { startTagged, type Launch } from "../../host/processes/spawn.js";
import type { Holder } from "../../kernel/services/life.js";
import { codedError, preconditionError } from "../../model/errors.js";
import { withNeeds } from "../../model/start-order.js";
import { enterSupervisor } from "../helpers/enter.js";
import type { SlotNetwork } from "../network/slot-network.js";
import type { OperationControls } from "../observer.js";
import { recoverCrashed } from "../runs/recovery.js";
import { joinAsService } from "../services/addresses/service-network.js";
import { KeeperConnection } from "../services/client/connection.js";
import { isLeaving, type KeeperState } from "../services/client/protocol.js";
import { releaseServices } from "../services/client/stopping.js";
import { lossOf, ServiceHolds } from "../services/holds.js";
import { checkCanStart } from "../services/preflight.js";
import type { Selection } from "../services/selection.js";
import { restoreLinks } from "../services/sources/binaries.js";
import { specFor, type ServiceSpec } from "../services/spec/spec.js";
import { newId } from "../state/live.js";
import type { Workspace } from "../workspace/workspace.js";

/** The descriptors that the server gets as its input, output and errors. */
export type Stdio = [number, number, number];

const LEFTOVER_GRACE_MS = 1500;

export function refuseIfNotRunnable({ name, kind }: Selection, state: KeeperState | undefined): void {
  if (kind === "external") throw preconditionError(`service "${name}" is external; somebody else runs it`);
  if (kind === "image")
    throw preconditionError(
      `service "${name}" runs in a container, which cannot have this terminal. To see its output: \`nixfied logs ${name} --follow\``,
    );
  if (state === undefined || isLeaving(state)) return;
  if (state.isInTerminal) throw codedError("service-in-use", `service "${name}" already runs in another terminal`);
  if (!state.inspects || isOutOfReach(state.keeper)) {
    const keeper = state.inspects ? describeProcess(state.keeper) : "an earlier release";
    throw preconditionError(`service "${name}" is kept by ${keeper}. Stop it first: \`nixfied svc ${name} stop\``);
  }
}

/** Has the service's keeper, or a new one, start the server through this connection from now on. */
async function attach(spec: ServiceSpec, holder: Holder): Promise<KeeperConnection> {
  const existing = await KeeperConnection.to(spec.instance.dir);
  const connection = existing ?? new KeeperConnection(await enterSupervisor(spec.context, "service"));
  try {
    const state = await connection.ask(
      existing ? { op: "attach", spec, holder } : { op: "start", spec, holder, runId: undefined, isInTerminal: true },
    );
    if (state !== undefined && !isLeaving(state)) return connection;
    if (existing === undefined && state?.phase !== "duplicate") throw lossOf(spec.name, state);
    await connection.gone();
  } catch (error) {
    connection.close();
    throw error;
  }
  return attach(spec, holder);
}

interface Attached {
  name: string;
  connection: KeeperConnection;
  network: SlotNetwork | undefined;
  stdio: Stdio;
  /** Settles when the user asks to stop. */
  stopped: Promise<undefined>;
}

/** Starts the server each time that the keeper asks, until it ends by itself or is stopped. Returns its last exit code. */
async function serveLaunches(
  attached: Attached,
  launches: Launch[],
  { stop, note }: OperationControls,
): Promise<number> {
  const { name, connection, network, stdio, stopped } = attached;
  const keepTerminal = stdio.some((descriptor) => isatty(descriptor));
  const isNews = (state: KeeperState): boolean =>
    isLeaving(state) ||
    (state.launchTag !== undefined && !launches.some(({ ownerTag }) => ownerTag === state.launchTag));
  let exitCode = 0;
  for (;;) {
    const state = await Promise.race([connection.when(isNews), stopped]);
    if (stop.signal !== undefined) return exitCode;
    if (state?.phase === "stopping") return (note("INFO", `service ${name} was stopped by another command`), exitCode);
    if (state === undefined || isLeaving(state)) throw lossOf(name, state);
    const launch: Launch | undefined = (await connection.ask({ op: "describe-launch" }))?.launch;
    if (launch === undefined) continue;
    if (launches.length > 0) note("INFO", `service ${name} starts again`);
    const { ownerTag } = launch;
    launches.push(launch);
    const { child, exited } = startTagged({ ...launch, networkPrefix: network?.networkPrefix, stdio, keepTerminal });
    // A debugger uses Ctrl-C to break in.
    stop.leavesInterruptsToChild = keepTerminal;
    const isWanted = (await connection.ask({ op: "launched", ownerTag, pid: child.pid ?? 0 }))?.launchTag === ownerTag;
    if (!isWanted) await stopLeftovers(launch);
    exitCode = (await Promise.race([exited, stopped, connection.closed])) ?? exitCode;
    stop.leavesInterruptsToChild = false;
    // The keeper withdraws the launch before it stops a server, so this one has ended by itself.
    if ((await connection.ask({ op: "status" }))?.launchTag === ownerTag) return exitCode;
  }
}

function stopLeftovers({ ownerTag, sessionDir }: Launch): Promise<unknown> {
  const owner = { ownerTag, startedBy: ownIdentity(), leadersFile: sessionDir && leadersFileIn(sessionDir) };
  return stopProcesses(owner, { signal: "SIGTERM", isOverdue: after(LEFTOVER_GRACE_MS) });
}

/** Gives the service back to its keeper, and waits until it is down, or ready in the background. */
async function detach({ name, connection }: Attached, { stop, note }: OperationControls): Promise<void> {
  const state = await connection.ask({ op: "detach" });
  if (state === undefined || isLeaving(state)) return connection.gone();
  note("INFO", `service ${name} goes back to the background`);
  const askedAgain = new Promise<"impatient">((resolve) => stop.onRequest(() => resolve("impatient")));
  const settled = await Promise.race([connection.when(({ phase }) => phase !== "starting"), askedAgain]);
  if (settled === "impatient") return;
  if (settled?.phase !== "ready") throw lossOf(name, settled);
  note("OK", `service ${name} is ready again`);
}

/**
 * Runs a service on these descriptors, and returns its exit code. Afterwards it is up in the background if anything else
 * wants it, and otherwise down. `afterTasks` runs what the service starts after, and calls its argument while those
 * tasks' services are still up. It returns an exit code if they did not pass.
 */
export async function runInTerminal(
  workspace: Workspace,
  selection: Selection,
  { stdio, afterTasks }: { stdio: Stdio; afterTasks(then: () => Promise<unknown>): Promise<number | undefined> },
  controls: OperationControls,
): Promise<number> {
  const { name, service, sourceKey } = selection;
  const { context, assets } = workspace;
  const holder: Holder = { id: newId(), kind: "run", process: ownIdentity() };
  const holds = new ServiceHolds(workspace, { ...holder, isNoRun: true }, controls, () => undefined);
  const stopped = new Promise<undefined>((resolve) => controls.stop.onRequest(() => resolve(undefined)));
  const warn = (warning: string): void => controls.note("WARN", warning);
  const launches: Launch[] = [];
  let network: SlotNetwork | undefined;
  let connection: KeeperConnection | undefined;
  try {
    await recoverCrashed(context);
    (await checkCanStart(workspace, withNeeds(assets.model.services, [name]), controls, sourceKey)).forEach(warn);
    if (controls.stop.signal !== undefined) return 0;
    const failedWith = await afterTasks(() =>
      Promise.race([Promise.all(service.needs.map((need) => holds.acquire(need))), stopped]),
    );
    if (failedWith !== undefined || controls.stop.signal !== undefined) return failedWith ?? 0;
    const spec = specFor(workspace, selection, true);
    restoreLinks(selection, context);
    network = await joinAsService(spec, warn);
    controls.note("INFO", `service ${name} runs in this terminal${spec.url === undefined ? "" : `, at ${spec.url}`}`);
    connection = await attach(spec, holder);
    const attached = { name, connection, network, stdio, stopped };
    const exitCode = await serveLaunches(attached, launches, controls);
    await detach(attached, controls);
    return exitCode;
  } finally {
    connection?.close();
    // Where the keeper is gone or was not waited for, a server must not stay on the terminal.
    await Promise.all(launches.map(stopLeftovers));
    await network?.leave();
    await holds.close();
    await releaseServices(context, holder.id, controls.stop);
  }
}
