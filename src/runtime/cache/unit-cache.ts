import { existsSync, readFileSync, utimesSync } from "node:fs";
import { join, resolve } from "node:path";
import { removeFile } from "../../host/files.js";
import { FileStates, sha256, type FileState } from "../../host/file-states.js";
import { Globs } from "../../host/globs.js";
import { cacheKey, changesBetween, preparesData, type DetailedFingerprint } from "../../kernel/cache-key.js";
import type { Plan, PlannedUnit } from "../../kernel/plan.js";
import { messageOf } from "../../model/errors.js";
import { shortDigest } from "../../model/names.js";
import type { Task } from "../../model/types.js";
import type { Notifier } from "../observer.js";
import type { ExportsOf } from "../workspace/variables.js";
import type { Workspace } from "../workspace/workspace.js";
import { bindingsOf, slotValues } from "./bindings.js";
import { withEntry, writeEntry, type Entry, type Output, type Stretches } from "./entry.js";
import { declaredParts, inputLists } from "./fingerprint.js";
import { readHistory, readIndex, writeHistory, writeIndex, type CheckoutIndex } from "./history.js";
import { areSame, readInputs, type Inputs } from "./inputs.js";
import { readOutputs, restoreOutputs } from "./outputs.js";
import { trimStore, unitEntriesOf } from "./store.js";

const MAX_LOG_BYTES = 64_000_000;

export type Hit = Pick<Entry, "durationMs" | "logBytes" | "log">;

export interface CacheRequest extends Notifier {
  workspace: Workspace;
  plan: Plan;
  exportsOf: ExportsOf;
  argumentsOf(unit: PlannedUnit): string[];
  /** Run every unit, and store the results. */
  force: boolean;
}

/** A unit's key, with all that went into it. */
interface Keyed {
  key: string;
  fingerprint: DetailedFingerprint;
  inputs: Inputs;
}

const madeBy = (outputs: Output[]): Record<string, string> =>
  Object.fromEntries(outputs.flatMap(({ path, content, isWritten }) => (isWritten ? [[path, content]] : [])));

/** The cache as one run uses it. Whatever goes wrong in it only makes a unit run. */
export class UnitCache {
  private readonly request: CacheRequest;
  private readonly index: CheckoutIndex;
  private readonly states: FileStates;
  private readonly units: Map<string, PlannedUnit>;
  /** What each unit that has passed stands for in the keys of those that need it. */
  private readonly results = new Map<string, string>();
  private readonly missed = new Map<string, Keyed & { reasons: string[]; before: Map<string, FileState> }>();
  /** Inputs that several units share are read once, for as long as no unit has run and no output was restored. */
  private readonly shared = new Map<string, Inputs>();
  private hasStored = false;
  private hasNewKeys = false;

  constructor(request: CacheRequest) {
    const { context } = request.workspace;
    this.request = request;
    this.index = readIndex(context);
    this.units = new Map(request.plan.units.map((unit) => [unit.name, unit]));
    // The files of a copy are all new, so the checkout's digests would be of no use there.
    this.states = new FileStates(context.root, context.root === context.checkout ? this.index.digests : {});
  }

  private taskOf({ taskId }: PlannedUnit): Task {
    return this.request.workspace.assets.model.tasks[taskId] as Task;
  }

  private inputsOf(unit: PlannedUnit, mayShare: boolean): Inputs {
    const { context, assets } = this.request.workspace;
    const task = this.taskOf(unit);
    const [lists, outputs] = [inputLists(assets.model, task, unit.services), new Globs(task.outputs)];
    const bases = new Globs(lists.flat()).positive.map(({ base }) => base);
    const nested = outputs.positive.some(({ base }) => bases.some((outer) => base.startsWith(outer)));
    const name = JSON.stringify([lists, nested && task.outputs]);
    const inputs = (mayShare && this.shared.get(name)) || readInputs(context, this.states, lists, outputs);
    if (mayShare) this.shared.set(name, inputs);
    return inputs;
  }

  private resultOf(name: string): string {
    const need = this.units.get(name) as PlannedUnit;
    const { inputs, outputs } = this.taskOf(need);
    const result = this.results.get(name);
    if (result !== undefined) return result;
    if (inputs.length > 0) throw new Error(`it needs ${name}, whose result could not be cached`);
    if (outputs.length === 0) throw new Error(`it needs ${name}, which declares neither inputs nor outputs`);
    return readInputs(this.request.workspace.context, this.states, [outputs]).digest;
  }

  private keyOf(unit: PlannedUnit, isQuiet: boolean): Keyed {
    const { workspace, exportsOf, argumentsOf, note } = this.request;
    const inputs = this.inputsOf(unit, isQuiet);
    for (const glob of inputs.unmatched)
      note("WARN", `${unit.taskId}: the input ${glob} matches no file. Correct it, or remove it.`);
    const fingerprint = {
      ...declaredParts(workspace, exportsOf, this.taskOf(unit), { services: unit.services, args: argumentsOf(unit) }),
      needs: Object.fromEntries(unit.needs.map((need) => [need, this.resultOf(need)])),
      inputs: inputs.digest,
    };
    return { key: cacheKey(fingerprint, sha256), fingerprint: { ...fingerprint, files: inputs.files }, inputs };
  }

  /** An entry that holds values of its slot has a file for each checkout. */
  private fileOf(key: string, isBound: boolean): string {
    const { context } = this.request.workspace;
    return join(unitEntriesOf(context), isBound ? `${key}.${shortDigest(context.checkout)}` : key);
  }

  private settle(
    { name, taskId }: PlannedUnit,
    { key, fingerprint }: Keyed,
    outputs: Output[],
    reasons: string[],
  ): void {
    this.results.set(
      name,
      sha256(JSON.stringify([key, outputs.map(({ path, mode, content }) => [path, mode, content])])),
    );
    if (reasons.length === 0 && this.index.keys[taskId] === key) return;
    writeHistory(this.request.workspace.context, taskId, { fingerprint, reasons, made: madeBy(outputs) });
    [this.index.keys[taskId], this.hasNewKeys] = [key, true];
  }

  /** Restores a unit's outputs. Returns undefined if there is no entry, and throws if there is one that cannot be used. */
  private restore(unit: PlannedUnit, keyed: Keyed): Hit | undefined {
    const { workspace, exportsOf, plan, force } = this.request;
    const { outputs } = this.taskOf(unit);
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
      if (outputs.length > 0 && restoreOutputs(workspace.context, this.states, new Globs(outputs), entry, madeBefore))
        this.shared.clear();
      utimesSync(file, new Date(), new Date());
      this.settle(unit, keyed, entry.outputs, []);
      return entry;
    });
  }

  /** Looks a unit up, and restores its outputs on a hit. `isQuiet` says that no command of the run has started yet. */
  lookUp(unit: PlannedUnit, isQuiet: boolean): Hit | undefined {
    const { context } = this.request.workspace;
    let keyed: Keyed | undefined;
    let obstacle: string | undefined;
    try {
      const hit = this.restore(unit, (keyed = this.keyOf(unit, isQuiet)));
      if (hit !== undefined) return hit;
    } catch (error) {
      obstacle = messageOf(error);
    }
    this.shared.clear();
    const last = readHistory(context, unit.taskId);
    const changes = last?.fingerprint && keyed ? changesBetween(last.fingerprint, keyed.fingerprint) : [];
    const fallback = last === undefined ? "it had not run in this checkout" : "the cache had no result for it";
    const reasons = obstacle !== undefined ? [obstacle, ...changes] : changes.length > 0 ? changes : [fallback];
    writeHistory(context, unit.taskId, { fingerprint: keyed?.fingerprint, reasons, made: last?.made ?? {} });
    try {
      const before = readOutputs(context, this.states, new Globs(this.taskOf(unit).outputs)).found;
      if (keyed !== undefined) this.missed.set(unit.name, { ...keyed, reasons, before });
      else this.request.note("INFO", `${unit.name} is not cached, because ${obstacle}`);
    } catch (error) {
      this.request.note("WARN", `${unit.name} is not cached, because ${messageOf(error)}`);
    }
    return undefined;
  }

  /** Stores the result of a unit that has just passed. */
  store(
    unit: PlannedUnit,
    { log, stretches, durationMs }: { log: string; stretches: Stretches; durationMs: number },
  ): void {
    const { workspace, exportsOf, note } = this.request;
    const { context } = workspace;
    const missed = this.missed.get(unit.name);
    if (missed === undefined) return;
    try {
      if (!areSame(missed.inputs, this.inputsOf(unit, false)))
        throw new Error(
          "an input changed while it ran. If it wrote that file itself, put the file under outputs, and take it from inputs with !",
        );
      const { found, unmatched } = readOutputs(context, this.states, new Globs(this.taskOf(unit).outputs));
      for (const glob of unmatched)
        note("WARN", `${unit.taskId}: the output ${glob} matches no file. Correct it, or remove it.`);
      const outputs = [...found]
        .sort(([left], [right]) => (left < right ? -1 : 1))
        .map(([path, { stamp, ...state }]): Output => {
          const before = missed.before.get(path);
          return { path, ...state, isWritten: before?.stamp !== stamp || before.content !== state.content };
        });
      const bytes = stretches.reduce((sum, [, count]) => sum + count, 0);
      const { maxBytes } = workspace.assets.model.cache;
      if (
        bytes > MAX_LOG_BYTES ||
        (maxBytes > 0 && outputs.reduce((sum, output) => sum + output.bytes, bytes) > maxBytes)
      )
        throw new Error("its log or its outputs are too large for the cache");
      const logBytes = readFileSync(log).subarray(0, bytes);
      if (logBytes.length < bytes) throw new Error("its log was cut short");
      const bindings = bindingsOf(context.root, outputs, logBytes, slotValues(workspace, exportsOf, unit.services));
      const header = {
        key: missed.key,
        durationMs,
        log: { digest: sha256(logBytes), bytes, stretches },
        outputs,
        bindings,
      };
      const isBound = Object.keys(bindings).length > 0;
      writeEntry(this.fileOf(missed.key, isBound), header, logBytes, context.root);
      if (!isBound) removeFile(this.fileOf(missed.key, true));
      this.hasStored = true;
      this.settle(unit, missed, outputs, missed.reasons);
    } catch (error) {
      note("INFO", `${unit.name} is not cached, because ${messageOf(error)}`);
    }
  }

  /** Call when the run ends. */
  close(): void {
    const { context, assets } = this.request.workspace;
    if (this.hasNewKeys || (this.states.hasLearned && context.root === context.checkout)) {
      // Forget the files that are gone, once they could make up most of the index.
      const paths = Object.keys(this.index.digests);
      const gone =
        paths.length > 2 * this.index.checkedAt
          ? paths.filter((path) => !existsSync(resolve(context.checkout, path)))
          : undefined;
      for (const path of gone ?? []) Reflect.deleteProperty(this.index.digests, path);
      writeIndex(context, { ...this.index, ...(gone && { checkedAt: paths.length - gone.length }) });
    }
    try {
      if (this.hasStored) trimStore(context, assets.model.cache.maxBytes);
    } catch {
      // Another run may be trimming it too, and the next one will.
    }
  }
}
