import { dirname } from "node:path";
import { lastLines, readJson } from "../../host/files.js";
import { isOutOfReach } from "../../host/processes/liveness.js";
import { ownerTagFor } from "../../host/processes/ownership.js";
import type { Failure } from "../../kernel/services/life.js";
import { asUserError } from "../../model/errors.js";
import { presetNamed } from "../../presets/index.js";
import { serviceDirOf, serviceLogOf } from "../state/paths.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";
import { joinAsService, listenersAt } from "./addresses/service-network.js";
import { describeStranger, listenersOn, strangersAmong } from "./addresses/strangers.js";
import { askKeeper } from "./client/connection.js";
import type { KeeperState } from "./client/protocol.js";
import { whyPortsAreApart } from "./client/reach.js";
import { keeperFile } from "./files.js";
import { quoteLog } from "./keeper/service-log.js";
import { awaitVerdict, timeLimit, type Answer } from "./probes/await-verdict.js";
import { runProbe } from "./probes/probes.js";
import { portsOf, select, type Selection } from "./selection.js";
import { specFor } from "./spec/spec.js";

export interface ServiceCheck {
  name: string;
  source: string | null;
  status: "ok" | "failed" | "skipped";
  detail: string;
}

export interface CheckRequest {
  probe: "health" | "ready";
  /** The source to check. The default is the one that is running, or else the service's default source. */
  source: string | undefined;
  /** How long `ready` waits. The default is the service's `readyTimeoutSec`. */
  timeoutSec: number | undefined;
  /** Ends the wait of `ready` early. */
  signal?: AbortSignal;
}

export function lastFailure(workspace: ModelInSlot, name: string): Failure | undefined {
  return readJson<Failure>(keeperFile(serviceDirOf(workspace.context, name), "failure"));
}

/** Selects the service with its state. If no source is named, it takes the one that the running instance has. */
export async function currentSelection(
  workspace: ModelInSlot,
  name: string,
  sourceKey?: string,
): Promise<Selection & { state?: KeeperState }> {
  const state = await askKeeper(serviceDirOf(workspace.context, name), { op: "status" });
  const usual = select(workspace, name, sourceKey);
  const followsRunning =
    sourceKey === undefined && state !== undefined && Object.hasOwn(usual.service.sources, state.source);
  return { ...(followsRunning ? select(workspace, name, state.source) : usual), state };
}

function whyDown(workspace: ModelInSlot, selection: Selection, state: KeeperState | undefined): Answer {
  const failed = state?.failure ?? lastFailure(workspace, selection.name);
  const [stranger] = state === undefined ? listenersOn(Object.values(portsOf(workspace, selection))) : [];
  const held =
    stranger === undefined
      ? ""
      : `; ${describeStranger(workspace.context, stranger)}, which is not this slot's instance`;
  if (failed !== undefined) return { ok: false, detail: `${failed.lines[0]}${held}`, isFinal: true };
  return { ok: false, detail: `not running${held || `. Start it: \`nixfied svc ${selection.name} start\``}` };
}

async function askManaged(
  workspace: Workspace,
  selection: Selection & { state?: KeeperState },
  request: CheckRequest,
  signal?: AbortSignal,
): Promise<Answer> {
  const { state, sourceKey, surface } = selection;
  if (state === undefined || (state.phase !== "ready" && state.phase !== "starting"))
    return whyDown(workspace, selection, state);
  if (state.source !== sourceKey)
    return { ok: false, detail: `running from source "${state.source}", not "${sourceKey}"` };
  // A service in a private network is probed from inside that, unless it belongs to another pid namespace.
  const isEntered = state.network?.mode === "private" && !isOutOfReach(state.keeper);
  const obstacle = isEntered ? undefined : whyPortsAreApart(workspace, state);
  if (obstacle !== undefined) return { ok: false, detail: obstacle, isFinal: true };
  // Probe the service in the network mode that it was started in, which may differ from this command's.
  const spec = specFor(
    { ...workspace, context: { ...workspace.context, network: state.network?.mode } },
    selection,
    false,
  );
  const network = isEntered ? await joinAsService(spec, () => undefined) : undefined;
  try {
    await network?.refresh(true);
    // Look for a stranger before probing, because the probe would send it the password. From another pid
    // namespace the server's processes cannot be told from others, and its keeper's word must do.
    const [stranger] = strangersAmong(
      isOutOfReach(state.keeper) || state.hasProxy ? [] : listenersAt(spec, network),
      { ownerTag: state.ownerTag, startedBy: state.keeper, leadersFile: state.leadersFile },
      state.containerId,
    );
    if (stranger !== undefined)
      return {
        ok: false,
        detail: `${describeStranger(workspace.context, stranger)}, which is not this slot's instance`,
      };
    // An `exec` step gets a tag with the service's prefix, from which a relay can tell its slot. The command numbers
    // are far above those that the keeper hands out.
    const nextOwnerTag = (): string => ownerTagFor(state.ownerTag, 900_000 + Math.floor(Math.random() * 100_000));
    // The keeper's records hold pids, which mean nothing in another pid namespace.
    const sessionDir = state.leadersFile && !isOutOfReach(state.keeper) ? dirname(state.leadersFile) : undefined;
    const probing = {
      spec,
      matched: state.matched,
      signal,
      nextOwnerTag,
      sessionDir,
      networkPrefix: network?.networkPrefix,
    };
    const verdict = await runProbe(surface.probes[request.probe], probing);
    // A database answers while its set-up runs, but its tables may not be there yet.
    const hasSetUp = presetNamed(selection.service.preset)?.setUp !== undefined;
    const isEarly = (request.probe === "ready" || hasSetUp) && verdict.ok && state.phase === "starting";
    return isEarly ? { ok: false, detail: `not ready: still being set up (${verdict.detail})` } : verdict;
  } finally {
    await network?.leave();
  }
}

/** Checks a service without starting it. `health` probes once. `ready` waits, but gives up if the service has died. */
export async function checkService(workspace: Workspace, name: string, request: CheckRequest): Promise<ServiceCheck> {
  let selection = await currentSelection(workspace, name, request.source);
  const ask = async (signal?: AbortSignal): Promise<Answer> => {
    selection = await currentSelection(workspace, name, request.source);
    if (selection.kind !== "external") return askManaged(workspace, selection, request, signal);
    return runProbe(selection.surface.probes[request.probe], {
      spec: specFor(workspace, selection, false),
      matched: [],
      signal,
    });
  };
  const seconds = request.timeoutSec ?? selection.service.readyTimeoutSec;
  let answer: Answer;
  if (request.probe === "health" || seconds === 0) {
    answer = await ask();
  } else {
    const { signal, release } = timeLimit(seconds * 1000, request.signal);
    answer = await awaitVerdict(() => ask(signal), signal).finally(release);
    if (!answer.ok && !answer.isFinal) answer.detail = `not ready within ${seconds}s: ${answer.detail}`;
  }
  const log = serviceLogOf(workspace.context, name);
  const quoted = answer.ok || selection.kind === "external" ? [] : quoteLog(lastLines(log), log);
  return {
    name,
    source: selection.sourceKey,
    status: answer.ok ? "ok" : "failed",
    detail: [answer.detail, ...quoted].join("\n"),
  };
}

/**
 * Like `checkService`, but an error such as a missing URL becomes a failed check, so that other services are still
 * shown.
 */
export function checkOneOfMany(workspace: Workspace, name: string, request: CheckRequest): Promise<ServiceCheck> {
  return checkService(workspace, name, request).catch((error: unknown) => {
    return { name, source: select(workspace, name).sourceKey, status: "failed", detail: asUserError(error).message };
  });
}
