import { existsSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../host/content/digests.js";
import { debug } from "../../host/debug.js";
import { Globs } from "../../host/globs/globs.js";
import { changesBetween } from "../../kernel/cache/key.js";
import { messageOf } from "../../model/errors.js";
import { writtenSignatures, type CachedUnit } from "./cached-unit.js";
import { withEntry, type Entry } from "./entry.js";
import { readHistory, writeHistory, type Ledger } from "./history.js";
import { restoreOutputs } from "./restore.js";
import { markAsUsed } from "./store.js";
import { existingEntries } from "./unit-entries.js";
import type { KeyedUnit } from "./unit-keys.js";
import type { Writer } from "./writers.js";

export type Hit = Pick<Entry, "durationMs" | "logBytes" | "log">;
export type Miss = KeyedUnit & { reasons: string[] };

/** Enters the files of a hit in the ledger, as a run of the unit would have. */
async function takeOwnership(unit: CachedUnit, entry: Entry, ledger: Ledger): Promise<void> {
  const written = writtenSignatures(entry);
  const changed = [...written].filter(([path, signature]) => ledger.made.get(path) !== signature);
  if (changed.length === 0) return;
  const lists = unit.inputs(ledger).lists.map((list) => new Globs(list));
  const amongInputs = changed.filter(([path]) => lists.some((globs) => globs.find(path) !== undefined));
  const ignored = await unit.run.ignored.among(amongInputs.map(([path]) => path));
  const required = new Set(entry.required.map(([path]) => path));
  const stillMade = [...ledger.made].filter(([path]) => required.has(path));
  unit.writeLedger({
    ...ledger,
    made: new Map([...stillMade, ...written]),
    notInputs: new Map([...ledger.notInputs, ...amongInputs.filter(([path]) => ignored.has(path))]),
  });
}

function refuseOtherSlots(unit: CachedUnit, entry: Entry): void {
  const bindings = Object.entries(entry.bindings);
  if (bindings.length === 0) return;
  const values = unit.slotValues();
  const foreign = bindings.find(([name, digest]) => sha256(values[name] ?? "") !== digest)?.[0];
  if (foreign !== undefined) throw new Error(`its stored result holds ${foreign} of another slot or checkout`);
}

/** Restores a unit's outputs from one entry, or throws the reason why that entry will not do. */
async function useEntry(unit: CachedUnit, keyed: KeyedUnit, entry: Entry, ledger: Ledger): Promise<Hit> {
  refuseOtherSlots(unit, entry);
  if (entry.withData.length > 0)
    await unit.run.data.check(unit.planned, keyed.key, entry.withData, ledger, unit.signal);
  const missing = entry.sideFiles.flatMap(([path]) => (existsSync(join(unit.context.root, path)) ? [] : path));
  if (entry.needsSideFiles && missing.length > 0) throw new Error(`${missing[0]} is gone, which it may have relied on`);
  const beginWriting = (): Writer => unit.beginWriting();
  await restoreOutputs({ ...unit.outputs, entry, ledger, inputs: keyed.inputs.paths, beginWriting });
  await takeOwnership(unit, entry, ledger);
  unit.warnOfSideFiles(missing, "when it last ran");
  await unit.pass(keyed, entry, []);
  return entry;
}

/** Returns undefined if there is no entry, and throws the reason if the cache cannot be used. */
async function findHit(unit: CachedUnit, keyed: KeyedUnit, ledger: Ledger): Promise<Hit | undefined> {
  const { forcedBy, data } = unit.run;
  if (forcedBy !== undefined) throw new Error(`${forcedBy} was given`);
  unit.refuseOuterPackages();
  await data.check(unit.planned, keyed.key, [], ledger, unit.signal);
  const obstacles: unknown[] = [];
  for (const file of existingEntries(unit.context, keyed.key)) {
    try {
      const hit = await withEntry(file, keyed.key, (entry) => useEntry(unit, keyed, entry, ledger));
      markAsUsed(file);
      return hit;
    } catch (error) {
      obstacles.push(error);
    }
  }
  if (obstacles.length > 0) throw obstacles[0];
  return undefined;
}

/** Records and returns the reasons for a miss. `obstacle` is the error, if any, that prevented a hit. */
async function explain(
  unit: CachedUnit,
  keyed: KeyedUnit | undefined,
  obstacle: string | undefined,
): Promise<string[]> {
  const { context, planned } = unit;
  const last = readHistory(context, planned.taskId);
  const fingerprint = await keyed?.details();
  const changes = last?.fingerprint && fingerprint ? changesBetween(last.fingerprint, fingerprint) : [];
  const known = obstacle === undefined ? changes : [obstacle, ...changes];
  const otherwise = last === undefined ? "it had not run in this checkout" : "the cache had no result for it";
  const reasons = known.length > 0 ? known : [otherwise];
  writeHistory(context, planned.taskId, { fingerprint, reasons });
  return reasons;
}

/** Looks a unit up, and restores its outputs on a hit. It gives neither a hit nor a miss if the unit can have no key. */
export async function lookUp(unit: CachedUnit): Promise<{ hit?: Hit; miss?: Miss }> {
  const { planned, signal, run } = unit;
  let keyed: KeyedUnit | undefined;
  let obstacle: string | undefined;
  try {
    const ledger = unit.readLedger();
    const earlier = run.data.earlierUsers(await run.data.withData(planned));
    keyed = await run.keys.of(planned, ledger.notInputs, earlier, signal);
    const hit = await findHit(unit, keyed, ledger);
    if (hit !== undefined) return { hit };
  } catch (error) {
    obstacle = messageOf(error);
  }
  try {
    signal.throwIfAborted();
    const reasons = await explain(unit, keyed, obstacle);
    debug(`${planned.name} runs, because ${reasons.join("; ")}`);
    if (keyed === undefined) throw new Error(obstacle);
    return { miss: { ...keyed, reasons } };
  } catch (error) {
    unit.sayNotCached(messageOf(error));
    return {};
  }
}
