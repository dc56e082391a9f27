import { existsSync, readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { sha256, type FileState } from "../../host/file-states.js";
import { removeFile } from "../../host/files.js";
import { Globs } from "../../host/globs.js";
import { changesBetween, preparesData } from "../../kernel/cache-key.js";
import type { PlannedUnit } from "../../kernel/plan.js";
import { messageOf } from "../../model/errors.js";
import { shortDigest } from "../../model/names.js";
import { bindingsOf, slotValues } from "./bindings.js";
import { withEntry, writeEntry, type Entry, type Output, type Stretches } from "./entry.js";
import { readHistory, writeHistory } from "./history.js";
import { areSame } from "./inputs.js";
import { readOutputs, restoreOutputs } from "./outputs.js";
import { trimStore, unitEntriesOf } from "./store.js";
import { taskOf, UnitKeys, type KeyedUnit, type KeyRequest } from "./unit-keys.js";

const MAX_LOG_BYTES = 64_000_000;
const CHANGED_INPUT =
  "an input changed while it ran. If it wrote that file itself, take the file from its inputs with a !";

export type Hit = Pick<Entry, "durationMs" | "logBytes" | "log">;

export interface CacheRequest extends KeyRequest {
  /** Run every unit, and store the results. */
  force: boolean;
}

/** A unit that has to run. `before` holds the state of its outputs before it ran. */
type Miss = KeyedUnit & { reasons: string[]; before: Map<string, FileState> };

const madeBy = (outputs: Output[]): Record<string, string> =>
  Object.fromEntries(outputs.flatMap(({ path, content, isWritten }) => (isWritten ? [[path, content]] : [])));

/** Looks up and stores the results of one run's units. Any error in the cache is treated as a miss. */
export class UnitCache {
  private readonly request: CacheRequest;
  private readonly keys: UnitKeys;
  private readonly misses = new Map<string, Miss>();
  private hasStored = false;

  constructor(request: CacheRequest) {
    this.request = request;
    this.keys = new UnitKeys(request);
  }

  /** Returns an entry's path. An entry with slot-specific values (`isBound`) is stored separately for each checkout. */
  private fileOf(key: string, isBound: boolean): string {
    const { context } = this.request.workspace;
    return join(unitEntriesOf(context), isBound ? `${key}.${shortDigest(context.checkout)}` : key);
  }

  private outputsOf(unit: PlannedUnit): ReturnType<typeof readOutputs> {
    const { workspace } = this.request;
    return readOutputs(workspace.context, this.keys.outputStates, new Globs(taskOf(workspace, unit).outputs));
  }

  private pass(unit: PlannedUnit, { key, details }: KeyedUnit, outputs: Output[], reasons: string[]): void {
    if (this.keys.pass(unit, key, outputs) || reasons.length > 0)
      writeHistory(this.request.workspace.context, unit.taskId, {
        fingerprint: details(),
        reasons,
        made: madeBy(outputs),
      });
  }

  /** Restores a unit's outputs. Returns undefined if there is no entry, and throws if the cache cannot be used. */
  private restore(unit: PlannedUnit, keyed: KeyedUnit): Hit | undefined {
    const { workspace, exportsOf, plan, force } = this.request;
    const { outputs } = taskOf(workspace, unit);
    if (force) throw new Error("--force was given");
    if (outputs.length === 0 && preparesData(unit, plan.units))
      throw new Error("a unit that needs it may rely on what it does to a service's data");
    const file = [true, false].map((isBound) => this.fileOf(keyed.key, isBound)).find(existsSync);
    if (file === undefined) return undefined;
    return withEntry(file, keyed.key, (entry) => {
      const bindings = Object.entries(entry.bindings);
      const values = bindings.length === 0 ? {} : slotValues(workspace, exportsOf, unit.services);
      const foreign = bindings.find(([name, digest]) => sha256(values[name] ?? "") !== digest)?.[0];
      if (foreign !== undefined) throw new Error(`its stored result holds ${foreign} of another slot or checkout`);
      const madeBefore = (): Record<string, string> => readHistory(workspace.context, unit.taskId)?.made ?? {};
      if (restoreOutputs(workspace.context, this.keys.outputStates, new Globs(outputs), entry, madeBefore))
        this.keys.forgetInputs();
      utimesSync(file, new Date(), new Date());
      this.pass(unit, keyed, entry.outputs, []);
      return entry;
    });
  }

  /** Records and returns the reasons for a miss. `obstacle` holds the error, if any, that prevented a hit. */
  private explain(unit: PlannedUnit, keyed: KeyedUnit | undefined, obstacle: string[]): string[] {
    const { context } = this.request.workspace;
    const [last, fingerprint] = [readHistory(context, unit.taskId), keyed?.details()];
    const known = [
      ...obstacle,
      ...(last?.fingerprint && fingerprint ? changesBetween(last.fingerprint, fingerprint) : []),
    ];
    const reasons =
      known.length > 0
        ? known
        : [last === undefined ? "it had not run in this checkout" : "the cache had no result for it"];
    writeHistory(context, unit.taskId, { fingerprint, reasons, made: last?.made ?? {} });
    return reasons;
  }

  /**
   * Looks a unit up, and restores its outputs on a hit. While `isBeforeAnyCommand` is true, no command of the run can
   * have changed a file, so inputs read for an earlier unit are reused.
   */
  lookUp(unit: PlannedUnit, isBeforeAnyCommand: boolean): Hit | undefined {
    let keyed: KeyedUnit | undefined;
    const obstacle: string[] = [];
    try {
      const hit = this.restore(unit, (keyed = this.keys.of(unit, isBeforeAnyCommand)));
      if (hit !== undefined) return hit;
    } catch (error) {
      obstacle.push(messageOf(error));
    }
    this.keys.forgetInputs();
    try {
      const reasons = this.explain(unit, keyed, obstacle);
      if (keyed === undefined) throw new Error(obstacle[0]);
      this.misses.set(unit.name, { ...keyed, reasons, before: this.outputsOf(unit).found });
    } catch (error) {
      this.request.note("INFO", `${unit.name} is not cached, because ${messageOf(error)}`);
    }
    return undefined;
  }

  private outputsAfter(unit: PlannedUnit, { before }: Miss): Output[] {
    const { found, unmatched } = this.outputsOf(unit);
    for (const glob of unmatched)
      this.request.note("WARN", `${unit.taskId}: the output ${glob} matches no file. Correct it, or remove it.`);
    return [...found]
      .sort(([left], [right]) => (left < right ? -1 : 1))
      .map(([path, { stamp, ...state }]) => ({
        path,
        ...state,
        isWritten: before.get(path)?.stamp !== stamp || before.get(path)?.content !== state.content,
      }));
  }

  /** Stores the result of a unit that has just passed. */
  store(
    unit: PlannedUnit,
    { log, stretches, durationMs }: { log: string; stretches: Stretches; durationMs: number },
  ): void {
    const { workspace, exportsOf, note } = this.request;
    const { context, assets } = workspace;
    const miss = this.misses.get(unit.name);
    if (miss === undefined) return;
    try {
      if (!areSame(miss.inputs, this.keys.inputsOf(unit, false))) throw new Error(CHANGED_INPUT);
      const outputs = this.outputsAfter(unit, miss);
      const bytes = stretches.reduce((sum, [, count]) => sum + count, 0);
      const total = outputs.reduce((sum, output) => sum + output.bytes, bytes);
      if (bytes > MAX_LOG_BYTES || total > (assets.model.cache.maxBytes || Infinity))
        throw new Error("its log or its outputs are too large");
      const logBytes = readFileSync(log).subarray(0, bytes);
      if (logBytes.length < bytes) throw new Error("its log was cut short");
      const bindings = bindingsOf(context.root, outputs, logBytes, slotValues(workspace, exportsOf, unit.services));
      const header = {
        key: miss.key,
        durationMs,
        log: { digest: sha256(logBytes), bytes, stretches },
        outputs,
        bindings,
      };
      const isBound = Object.keys(bindings).length > 0;
      writeEntry(this.fileOf(miss.key, isBound), header, logBytes, context.root);
      if (!isBound) removeFile(this.fileOf(miss.key, true));
      this.hasStored = true;
      this.pass(unit, miss, outputs, miss.reasons);
    } catch (error) {
      note("INFO", `${unit.name} is not cached, because ${messageOf(error)}`);
    }
  }

  /** Call when the run ends. */
  close(): void {
    const { context, assets } = this.request.workspace;
    this.keys.close();
    try {
      if (this.hasStored) trimStore(context, assets.model.cache.maxBytes);
    } catch {
      // A cache that is too large must not fail the run. A later run will try again.
    }
  }
}
