import { chmodSync, mkdirSync, renameSync, rmdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { withOpenFile } from "../../host/content/digests.js";
import { stampAt, type FileState } from "../../host/content/file-states.js";
import { removeFile, writeAll } from "../../host/files.js";
import { isAtOrBelow } from "../../host/globs/globs.js";
import { giveWay, isTurnOver } from "../../host/pace.js";
import { planRestore, type RestorePlan } from "../../kernel/cache/outputs.js";
import { foldersAbove } from "../../kernel/files/folders.js";
import type { Entry, Output } from "./entry.js";
import type { Ledger } from "./history.js";
import { signatureOf } from "./inputs.js";
import { readOutputs, refuseForeignFolders, type OutputPlace } from "./outputs.js";
import type { Writer } from "./writers.js";

export interface RestoreRequest extends OutputPlace {
  entry: Entry;
  ledger: Ledger;
  /** The files that are in the key, and so are known to be as the stored run left them. */
  inputs: string[];
  beginWriting(): Writer;
}

type Present = Map<string, FileState>;

/**
 * A tool such as `tsc -b` may note outside the outputs what it has built. If the outputs went back and that note did
 * not, the tool's next run would skip work that it has to do.
 */
function refuseStaleSideFiles({ root, entry, ledger }: RestoreRequest): void {
  const stamps = new Map(entry.sideFiles);
  for (const path of new Set([...stamps.keys(), ...ledger.sideFiles])) {
    const stamp = stampAt(join(root, path));
    if (stamp !== undefined && stamp !== stamps.get(path))
      throw new Error(`${path} is not among its outputs, and might not fit them after a restore`);
  }
}

/** Throws if somebody has saved the file since the restore was planned. */
function refuseIfSaved(root: string, path: string, present: Present): void {
  const planned = present.get(path);
  if (planned?.kind !== "folder" && stampAt(join(root, path)) !== planned?.stamp)
    throw new Error(`${path} changed during the restore`);
}

/** Removes the folders above a deleted file that are empty now, if the task would have deleted them too. */
function removeEmptyFolders({ root, ledger }: RestoreRequest, path: string): void {
  try {
    for (const folder of foldersAbove(path)) {
      if (ledger.recreated.some((recreated) => isAtOrBelow(folder, recreated))) rmdirSync(join(root, folder));
    }
  } catch {
    // The folder is not empty.
  }
}

async function writeFile(request: RestoreRequest, output: Output, staging: string): Promise<void> {
  if (output.kind === "link") return symlinkSync(output.content, staging);
  await withOpenFile(staging, "wx", (descriptor) =>
    request.entry.read(output, { signal: request.signal, take: (chunk) => writeAll(descriptor, chunk) }),
  );
  chmodSync(staging, output.mode);
}

async function carryOut(request: RestoreRequest, plan: RestorePlan, present: Present, writer: Writer): Promise<void> {
  const { root, entry, signal } = request;
  const wanted = new Set(plan.write);
  const outputs = entry.written.filter(({ path }) => wanted.has(path));
  // Check every file before the first one is touched, so that a damaged entry changes nothing.
  for (const output of outputs) if (output.kind === "file") await entry.read(output, { signal });
  for (const path of plan.remove) {
    if (isTurnOver()) await giveWay(signal);
    refuseIfSaved(root, path, present);
    (present.get(path)?.kind === "folder" ? rmdirSync : removeFile)(join(root, path));
    removeEmptyFolders(request, path);
  }
  const emptyFolders = entry.written.flatMap(({ kind, path }) => (kind === "folder" ? path : []));
  const folders = new Set([...emptyFolders, ...[...plan.write, ...emptyFolders].flatMap(foldersAbove)]);
  refuseForeignFolders(root, folders);
  const missing = new Set([...folders].filter((folder) => stampAt(join(root, folder)) === undefined));
  for (const folder of missing) mkdirSync(join(root, folder), { recursive: true });
  writer.willStageIn(new Set(plan.write.map((path) => dirname(path))));
  for (const output of outputs.filter(({ kind }) => kind !== "folder")) {
    if (isTurnOver()) await giveWay(signal);
    const staging = join(root, dirname(output.path), writer.stagingName);
    try {
      await writeFile(request, output, staging);
      refuseIfSaved(root, output.path, present);
      renameSync(staging, join(root, output.path));
    } finally {
      removeFile(staging);
    }
  }
  for (const [folder, mode] of entry.folders) if (missing.has(folder)) chmodSync(join(root, folder), mode);
}

/**
 * Makes the outputs what the stored run left. It throws the reason if running
 * the unit might give something else.
 */
export async function restoreOutputs(request: RestoreRequest): Promise<void> {
  const { entry, ledger } = request;
  const written = new Map(entry.written.map((output) => [output.path, signatureOf(output)]));
  const required = new Map(entry.required);
  const present = await readOutputs(request, [...written.keys(), ...required.keys()]);
  for (const path of request.inputs) if (!written.has(path) && !required.has(path)) present.delete(path);
  const signatures = new Map(Array.from(present, ([path, state]) => [path, signatureOf(state)]));
  const plan = planRestore({ written, required, removed: entry.removed }, signatures, ledger);
  if ("obstacle" in plan) throw new Error(plan.obstacle);
  if (plan.write.length + plan.remove.length === 0) return;
  refuseStaleSideFiles(request);
  const writer = request.beginWriting();
  try {
    await carryOut(request, plan, present, writer);
  } finally {
    writer.end();
  }
}
