import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { sha256 } from "../../host/content/digests.js";
import { removeFile } from "../../host/files.js";
import { messageOf } from "../../model/errors.js";
import { bindingsOf } from "./bindings.js";
import type { CachedUnit } from "./cached-unit.js";
import { writeEntry, type Header, type Stretches } from "./entry.js";
import type { Miss } from "./look-up.js";
import { beginRecording, type Recorded } from "./recording.js";
import { entryFilesOf, removeEntries } from "./unit-entries.js";
import type { Writer } from "./writers.js";

const MAX_LOG_BYTES = 64_000_000;

export interface Pass {
  log: string;
  stretches: Stretches;
  durationMs: number;
}

/** A unit that runs. Call `finish` when its last attempt has ended, unless that was aborted, and `close` in any case. */
export interface Running {
  /** `pass` is undefined if the unit failed. */
  finish(pass: Pass | undefined): Promise<void>;
  close(): void;
}

async function headerOf(unit: CachedUnit, key: string, { files }: Recorded, pass: Pass): Promise<[Header, Buffer]> {
  const { run, planned, context, signal } = unit;
  const bytes = pass.stretches.reduce((sum, [, count]) => sum + count, 0);
  const total = files.written.reduce((sum, output) => sum + output.bytes, bytes);
  if (bytes > MAX_LOG_BYTES || total > (run.workspace.assets.model.cache.maxBytes || Infinity))
    throw new Error("its log or its outputs are too large");
  const log = (await readFile(pass.log)).subarray(0, bytes);
  if (log.length < bytes) throw new Error("its log was cut short");
  const header: Header = {
    ...files,
    key,
    durationMs: pass.durationMs,
    log: { digest: sha256(log), bytes, stretches: pass.stretches },
    withData: await run.data.withData(planned),
    bindings: await bindingsOf(context.root, files.written, log, unit.slotValues(), signal),
  };
  return [header, log];
}

/** Stores a unit's result, or throws the reason why it cannot be trusted. */
async function store(unit: CachedUnit, miss: Miss, recorded: Recorded, pass: Pass): Promise<void> {
  const { run, context } = unit;
  if (recorded.inputs.digest !== miss.inputs.digest) throw new Error("an input changed while it waited to start");
  if (recorded.obstacle !== undefined) throw new Error(recorded.obstacle);
  unit.refuseOuterPackages();
  const [header, log] = await headerOf(unit, miss.key, recorded, pass);
  const { local, shared } = entryFilesOf(context, miss.key);
  // An entry that needs certain files must not take the place of one that other checkouts can use without them.
  const wouldDisplace = header.required.length > 0 && existsSync(shared);
  const isLocal = recorded.isLocal || Object.keys(header.bindings).length > 0 || wouldDisplace;
  await writeEntry(isLocal ? local : shared, header, log, context.root, unit.signal);
  if (!isLocal) removeFile(local);
  run.hasStored = true;
  run.data.notePass(unit.planned, miss.key, header.withData);
  await unit.pass(miss, header, miss.reasons);
}

/** Call just before the first attempt of any unit, cached or not, so that the cache knows who may be writing. */
export async function beginRunning(unit: CachedUnit, miss: Miss | undefined): Promise<Running> {
  const { run, task, planned, outputs } = unit;
  const { workspace, ignored, forcedBy } = run;
  const giveUp = (error: unknown): void => {
    if (miss !== undefined) unit.sayNotCached(messageOf(error));
  };
  run.keys.stopSharing();
  let writer: Writer | undefined;
  let endRecording: (() => Promise<Recorded>) | undefined;
  try {
    if (task.inputs.length + task.outputs.length > 0) writer = unit.beginWriting();
    if (writer !== undefined && task.inputs.length > 0) {
      const ledger = unit.readLedger();
      const inputs = unit.inputs(ledger);
      endRecording = await beginRecording({
        workspace,
        taskId: planned.taskId,
        ledger,
        inputs,
        outputs,
        ignored,
        writer,
      });
    }
  } catch (error) {
    giveUp(error);
  }

  async function finish(pass: Pass | undefined): Promise<void> {
    // A failure shows that the stored pass does not hold, and whoever forces a run does not trust it.
    if (miss !== undefined && (pass === undefined || forcedBy === "--force")) removeEntries(unit.context, miss.key);
    const recorded = await endRecording?.();
    if (recorded === undefined) return;
    unit.writeLedger({ ...recorded.ledger, data: undefined });
    if (pass === undefined) return;
    for (const glob of recorded.unmatchedOutputs)
      run.note("WARN", `${planned.taskId}: the output ${glob} matches no file. Correct it, or remove it.`);
    if (forcedBy === "--audit") return;
    unit.warnOfSideFiles(recorded.newSideFiles, "while it ran");
    if (miss !== undefined) await store(unit, miss, recorded, pass);
  }
  return { finish: (pass) => finish(pass).catch(giveUp), close: () => writer?.end() };
}
