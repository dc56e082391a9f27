// Brings services to the state that the declaration asks for, whatever state each is in.
import { basename } from "node:path";
import { sleep } from "../../host/wait.js";
import { decideUp, type UpStep } from "../../kernel/services/bring-up.js";
import { asUserError, codedError, UserError } from "../../model/errors.js";
import { dependencyOrder } from "../../model/order.js";
import { tasksBefore, withNeeds } from "../../model/start-order.js";
import { servicesOfState } from "../checkout/gone.js";
import type { OperationControls } from "../observer.js";
import { checkService, currentSelection } from "../services/checks.js";
import { askKeeper } from "../services/client/connection.js";
import { isLeaving, type KeeperState } from "../services/client/protocol.js";
import { stopInOrder } from "../services/client/stopping.js";
import { illnessOf, probeByKeeper } from "../services/health.js";
import { checkCanStart } from "../services/preflight.js";
import { portsOf, select } from "../services/selection.js";
import { digestOf, surroundingsOf } from "../services/spec/spec.js";
import { serviceDirOf } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import { holding, keepUp, restartService } from "./lifecycle.js";

/** How long a service may fail its probes before it is restarted. It may be reloading, or compiling a page. */
const PATIENCE_MS = 2000;
const RETRY_MS = 100;

/** The step for each service, those that others need first. */
export type UpSteps = Map<string, UpStep>;

/** Says why a running service does not answer, or returns undefined if it does or is still starting. */
async function illnessNow(workspace: Workspace, name: string): Promise<string | undefined> {
  const state = await probeByKeeper(serviceDirOf(workspace.context, name), ["health", "ready"]);
  // A start in a terminal has no time limit, so it must not be waited for.
  if (state?.phase === "starting" && state.isInTerminal) return "it is still starting";
  if (state?.phase !== "ready" || state.inspects) return illnessOf(state)?.detail;
  const check = await checkService(workspace, name, { probe: "health", source: undefined, timeoutSec: undefined });
  return check.status === "ok" ? undefined : check.detail;
}

async function lastingIllness(
  workspace: Workspace,
  name: string,
  { stop }: OperationControls,
): Promise<string | undefined> {
  let illness = await illnessNow(workspace, name);
  for (const deadline = Date.now() + PATIENCE_MS; illness && Date.now() < deadline && stop.signal === undefined;) {
    await sleep(RETRY_MS);
    illness = await illnessNow(workspace, name);
  }
  return illness;
}

function changesOf(
  workspace: Workspace,
  name: string,
  state: KeeperState,
): { isMisplaced: boolean; isOutdated: boolean } {
  const selection = select(workspace, name);
  const now = surroundingsOf(workspace, selection);
  // An earlier release's keeper does not say what its service started with.
  const then = state.surroundings ?? now;
  return {
    isMisplaced:
      JSON.stringify(state.ports) !== JSON.stringify(portsOf(workspace, selection)) ||
      (state.network?.mode ?? "shared") !== (workspace.context.network ?? "shared") ||
      then.address !== now.address,
    isOutdated: state.digest !== digestOf(workspace, selection) || then.variables !== now.variables,
  };
}

async function stepFor(workspace: Workspace, name: string, controls: OperationControls): Promise<UpStep> {
  const illness = await lastingIllness(workspace, name, controls);
  const state = await askKeeper(serviceDirOf(workspace.context, name), { op: "status" });
  if (state === undefined || isLeaving(state) || controls.stop.signal !== undefined) return decideUp(undefined);
  const step = decideUp({
    ...changesOf(workspace, name, state),
    isUnhealthy: illness !== undefined,
    isInUse: state.holders.some(({ kind }) => kind === "run"),
    isInTerminal: state.isInTerminal === true,
  });
  if (step === "refuse")
    throw codedError(
      "service-failed",
      `service "${name}" runs in a terminal and does not answer: ${illness}. Let it go on, or end \`svc ${name} run\`.`,
    );
  if (step === "keep-outdated")
    controls.note(
      "WARN",
      `service "${name}" is out of date, but a run is using it. Run \`nixfied up\` again afterwards.`,
    );
  if (step === "restart" || step === "replace")
    controls.note(
      illness === undefined ? "INFO" : "WARN",
      `service ${name} ${illness === undefined ? "is out of date" : `is unhealthy (${illness})`}; restarting it`,
    );
  return step;
}

/** Looks at these services, which must include all that they need, and decides what to do about each. */
export async function stepsToBringUp(
  workspace: Workspace,
  names: string[],
  controls: OperationControls,
): Promise<UpSteps> {
  const ordered = dependencyOrder(names.map((name) => ({ name, needs: select(workspace, name).service.needs })));
  const steps = ordered.map(async ({ name }) => [name, await stepFor(workspace, name, controls)] as const);
  return new Map(await Promise.all(steps));
}

const namesWith = (steps: UpSteps, ...wanted: UpStep[]): string[] =>
  [...steps].flatMap(([name, step]) => (wanted.includes(step) ? name : []));

/** The `after` tasks of the services that start, or start again. */
export function tasksDueIn({ assets }: Workspace, steps: UpSteps): string[] {
  return namesWith(steps, "start", "restart", "replace").flatMap((name) => assets.model.services[name]?.after ?? []);
}

/** Stops the slot's services that the declaration no longer has or has disabled, unless a run is using them. */
async function stopUndeclared({ assets, context }: Workspace, controls: OperationControls): Promise<void> {
  const entries = servicesOfState(context, basename(context.checkoutDir)).filter(
    (entry) => entry.context.slotDir === context.slotDir && !assets.model.services[entry.label]?.enable,
  );
  const states = await Promise.all(
    entries.map(({ label }) => askKeeper(serviceDirOf(context, label), { op: "status" })),
  );
  const unused = entries.filter((_, at) => !states[at]?.holders.some(({ kind }) => kind === "run"));
  await stopInOrder(unused);
  for (const { label } of unused) controls.note("INFO", `service ${label} is stopped, because it is no longer enabled`);
}

async function restart(workspace: Workspace, name: string, controls: OperationControls): Promise<void> {
  const selection = select(workspace, name, (await currentSelection(workspace, name)).sourceKey);
  // The caller says that it is ready, as it does for every service.
  const note: OperationControls["note"] = (level, message) => void (level === "OK" || controls.note(level, message));
  if (controls.stop.signal === undefined) await restartService(workspace, selection, { stop: controls.stop, note });
}

/**
 * Takes the steps that need not wait for any task, so that the tasks meet no service that is out of date. Returns the
 * steps that are left.
 */
export async function makeWay(workspace: Workspace, steps: UpSteps, controls: OperationControls): Promise<UpSteps> {
  const { assets, context } = workspace;
  const left = new Map(steps);
  await stopUndeclared(workspace, controls);
  const replaced = namesWith(steps, "replace");
  const running = replaced.length === 0 ? [] : servicesOfState(context, basename(context.checkoutDir));
  await stopInOrder(
    running.filter((entry) => entry.context.slotDir === context.slotDir && replaced.includes(entry.label)),
  );
  for (const name of namesWith(steps, "restart")) {
    if (tasksBefore(assets.model, [name]).length > 0) continue;
    await restart(workspace, name, controls);
    left.set(name, "keep");
  }
  return left;
}

/** Starts the services, and leaves each up once it is ready. If some fail, the others stay, and this throws. */
export async function takeSteps(workspace: Workspace, steps: UpSteps, controls: OperationControls): Promise<void> {
  const { services } = workspace.assets.model;
  const errors = new Map<string, UserError>();
  const fail = (name: string) => (error: unknown) => void errors.set(name, asUserError(error));
  const mayStart = (name: string): boolean => !withNeeds(services, [name]).some((one) => errors.has(one));
  for (const name of namesWith(steps, "restart"))
    if (mayStart(name)) await restart(workspace, name, controls).catch(fail(name));
  const names = [...steps.keys()].filter(mayStart);
  for (const warning of await checkCanStart(workspace, names, controls)) controls.note("WARN", warning);
  if (controls.stop.signal !== undefined) return;
  await holding(workspace, controls, async (holds) => {
    const start = async (name: string): Promise<void> => {
      await holds.acquire(name);
      await keepUp(workspace, name);
    };
    await Promise.all(names.map((name) => start(name).catch(fail(name))));
  });
  // A service that could not start gives its own error to all that need it.
  const distinct = [...new Map([...errors.values()].map((error) => [error.message, error])).values()];
  const [first] = distinct;
  if (first !== undefined && controls.stop.signal === undefined)
    throw new UserError(
      first.exitCode,
      distinct.flatMap(({ lines }) => lines),
      first.code,
    );
}
