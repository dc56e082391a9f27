// Restarts the services of `up` when their files change. Nobody is there to read, so all is said in their logs.
import { appendFileSync, existsSync } from "node:fs";
import { lastLines } from "../../host/files.js";
import { withDependents } from "../../kernel/runs/exclusion.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { asUserError } from "../../model/errors.js";
import type { Notifier, RunObserver } from "../observer.js";
import { startService } from "../operations/lifecycle.js";
import { runJob } from "../runs/run.js";
import { askKeeper, KeeperConnection } from "../services/client/connection.js";
import { keeperFile } from "../services/files.js";
import { onLossOf } from "../services/keeper/lost-socket.js";
import { liveEntries } from "../state/live.js";
import { serviceDirOf, serviceLogOf, type SlotContext } from "../state/paths.js";
import { StopControl } from "../stop-control.js";
import { activeServices, type Workspace } from "../workspace/workspace.js";
import { restartAffected, watchGlobsOf } from "./restarts.js";

const failureFileOf = (context: SlotContext, name: string): string =>
  keeperFile(serviceDirOf(context, name), "failure");

/** A service that was stopped on purpose has no such file. */
const hasFailed = (context: SlotContext, name: string): boolean => existsSync(failureFileOf(context, name));

export const isRunning = async (context: SlotContext, name: string): Promise<boolean> =>
  (await askKeeper(serviceDirOf(context, name), { op: "status" })) !== undefined;

export function notifierInLogsOf(context: SlotContext, services: string[]): Notifier {
  return {
    note(level, message) {
      const text = message.replace(/^/gm, `[nixfied] ${level}: `);
      for (const name of services) {
        try {
          appendFileSync(serviceLogOf(context, name), `${text}\n`, { mode: 0o600 });
        } catch {
          // The disk is full, or the service has never run.
        }
      }
    },
  };
}

function reportFailedTasks({ runId, units }: RunRecord, { note }: Notifier): void {
  for (const { name, status, log } of units) {
    if (status !== "failed") continue;
    const quoted = (log === null ? [] : lastLines(log)).map((line) => `  | ${line}`);
    note("ERROR", [`${name} failed. All of its output: \`nixfied logs ${runId}\``, ...quoted].join("\n"));
  }
}

/** `dev` restarts the services that it holds by itself. */
async function isUnderDev(context: SlotContext, name: string): Promise<boolean> {
  const { holders = [] } = (await askKeeper(serviceDirOf(context, name), { op: "status" })) ?? {};
  const isDev = (label: string): boolean => /^((task|workflow)\.)?dev\b/.test(label);
  return liveEntries(context).some(
    ({ id, kind, label }) => kind === "run" && isDev(label) && holders.some((holder) => holder.id === id),
  );
}

/** Restarts those of the services that the paths concern, and starts those again that have failed. */
export async function restartInBackground(
  workspace: Workspace,
  wanted: string[],
  paths: string[],
  watcherStop: StopControl,
): Promise<void> {
  const { context, assets } = workspace;
  const active = activeServices(workspace).filter((name) => wanted.includes(name));
  const affected: string[] = [];
  const failed: string[] = [];
  for (const name of active) {
    const globs = watchGlobsOf(workspace, name);
    if (!paths.some((path) => globs.find(path) !== undefined)) continue;
    const isUp = await isRunning(context, name);
    if (!isUp && hasFailed(context, name)) failed.push(name);
    else if (isUp && !(await isUnderDev(context, name))) affected.push(name);
  }
  // A service that needs a failed one may never have started.
  const toStart = withDependents(assets.model.services, failed).filter((name) => active.includes(name));
  const { note } = notifierInLogsOf(context, [...affected, ...failed]);
  // `stop-run` on the run of the tasks must end only that run.
  const stop = new StopControl();
  const stopListening = watcherStop.onRequest(() => stop.request("SIGTERM"));
  const observer: RunObserver = {
    note,
    event: () => undefined,
    output: () => ({ stdout: () => undefined, stderr: undefined, flush: () => undefined, isBroken: () => false }),
    sharesStdout: false,
  };
  if (watcherStop.signal !== undefined) stop.request("SIGTERM");
  await restartAffected(workspace, [...new Set([...affected, ...toStart])], paths, {
    note,
    stop,
    async runJob(job) {
      const record = await runJob(workspace, job, { observer, stop });
      reportFailedTasks(record, { note });
      return record;
    },
    async startAll() {
      for (const name of toStart)
        await startService(workspace, name, undefined, { note, stop }).catch((error: unknown) =>
          // The lines after the first quote the log to which this is written.
          note("ERROR", asUserError(error).lines[0] ?? ""),
        );
    },
  }).finally(stopListening);
}

/**
 * Waits until one of the services has ended, or a failed one has been stopped or started. Returns false at once if there
 * is nothing to wait for, because all are stopped.
 */
export async function awaitNextEnding(
  context: SlotContext,
  { all, watched }: { all: string[]; watched: string[] },
  signal: AbortSignal,
): Promise<boolean> {
  const cleanUps: (() => void)[] = [];
  const wait = (listen: (wake: () => void) => void): Promise<boolean> =>
    new Promise<boolean>((resolve) => {
      const wake = (): void => resolve(true);
      signal.addEventListener("abort", wake);
      cleanUps.push(() => signal.removeEventListener("abort", wake));
      listen(wake);
      if (signal.aborted) wake();
    }).finally(() => cleanUps.forEach((cleanUp) => cleanUp()));
  for (const name of all) {
    const connection = await KeeperConnection.to(serviceDirOf(context, name));
    if (connection === undefined) continue;
    cleanUps.push(() => connection.close());
    return wait((wake) => void connection.closed.then(wake));
  }
  const failed = watched.find((name) => hasFailed(context, name));
  if (failed === undefined || !existsSync(context.checkout)) return false;
  return wait((wake) => {
    cleanUps.push(onLossOf(failureFileOf(context, failed), context.stateRoot, wake));
    cleanUps.push(onLossOf(context.checkout, context.checkout, wake));
    if (!hasFailed(context, failed)) wake();
  });
}
