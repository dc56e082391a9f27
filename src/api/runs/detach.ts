// A detached run is the same command, started again in a session of its own, with its output in a file.
import { spawn } from "node:child_process";
import { closeSync, existsSync, openSync } from "node:fs";
import { join } from "node:path";
import { isForbidden, readIfPresent, removeTree, writeAtomically } from "../../host/files.js";
import { ownIdentity } from "../../host/processes/process-table.js";
import { until } from "../../host/wait.js";
import { usageError, UserError } from "../../model/errors.js";
import { DETACHED_VARIABLE } from "../../model/names.js";
import { PendingRun } from "../../runtime/runs/pending-run.js";
import { readOnlyStateError } from "../../runtime/runs/read-only-state.js";
import { findRunFolder, makeRunFolder, RUN_FILES } from "../../runtime/runs/run-folders.js";
import { warnOfEndingSandbox } from "../../runtime/sandbox.js";
import { newId } from "../../runtime/state/live.js";
import type { ProjectLoader } from "../project/loader.js";

export interface DetachedRun {
  runId: string;
  /** The file that gets all that the command prints. */
  output: string;
}

/** Gives the error with which a detached command ended, outside its run. */
export function refusalIn(folder: string | undefined): UserError {
  const read = (name: string): string => (folder && readIfPresent(join(folder, name))) ?? "";
  const exitCode = Number(read(RUN_FILES.exitCode));
  const lines = read(RUN_FILES.output).match(/(?<=^ERROR: ).*/gm) ?? [
    "the detached command was ended, and its run has no result",
  ];
  return new UserError(exitCode === 2 || exitCode === 3 ? exitCode : 1, lines);
}

/** Starts a command line of this program in the background. Returns once its run can be found by its id. */
export async function detach(loader: ProjectLoader, [program, ...words]: [string, ...string[]]): Promise<DetachedRun> {
  const { cwd, env, notifier } = loader.caller;
  const { context, project } = await loader.openWorkspace({ readOnly: true });
  if (project.parent !== undefined)
    throw usageError("--detach cannot be used inside a run or a test slot, because all that they start ends with them");
  const runId = newId();
  const folder = await loader
    .openCheckout()
    .then((paths) => makeRunFolder(paths, runId))
    .catch((error: unknown) => {
      throw (isForbidden(error) && readOnlyStateError(context, "detach")) || error;
    });
  const output = join(folder, RUN_FILES.output);
  const descriptor = openSync(output, "a", 0o600);
  const child = spawn(program, words, {
    cwd,
    env: { ...env, [DETACHED_VARIABLE]: runId },
    detached: true,
    stdio: ["ignore", descriptor, descriptor],
  });
  closeSync(descriptor);
  let hasEnded = false;
  child.on("error", () => (hasEnded = true)).on("exit", () => (hasEnded = true));
  const isFindable = (): boolean => existsSync(join(folder, RUN_FILES.announced));
  await until(() => isFindable() || hasEnded);
  child.unref();
  if (!isFindable()) {
    const { lines } = refusalIn(folder);
    removeTree(folder);
    throw new UserError(child.exitCode === 2 || child.exitCode === 3 ? child.exitCode : 1, lines);
  }
  warnOfEndingSandbox("a detached run", notifier);
  return { runId, output };
}

export interface DetachedSide {
  pending: PendingRun;
  /** Call with the command's exit code, as it ends. */
  end(exitCode: number): void;
}

/** For the detached command itself: makes its run known under the id that its starter has given it. */
export async function announceDetached(loader: ProjectLoader, runId: string, target: string): Promise<DetachedSide> {
  const paths = await loader.openCheckout();
  const folder = findRunFolder(paths, runId);
  if (folder === undefined) throw usageError(`${DETACHED_VARIABLE} is only for Nixfied's own use. Unset it.`);
  const pending = new PendingRun(runId);
  pending.announce(await loader.openWorkspace({ readOnly: true }), target);
  writeAtomically(join(folder, RUN_FILES.announced), JSON.stringify({ version: 1, process: ownIdentity() }));
  return {
    pending,
    end(exitCode) {
      writeAtomically(join(folder, RUN_FILES.exitCode), String(exitCode));
      pending.close();
    },
  };
}
