import { sha256 } from "../../host/content/digests.js";
import { FileStates } from "../../host/content/file-states.js";
import { trackedPackageFiles } from "../../host/trees/tracked-packages.js";
import { cacheKey, type DetailedFingerprint, type Fingerprint } from "../../kernel/cache/key.js";
import type { Signatures } from "../../kernel/cache/outputs.js";
import type { Plan, PlannedUnit } from "../../kernel/runs/plan.js";
import type { Task } from "../../model/types.js";
import type { Notifier } from "../observer.js";
import { slotVariableNames, type ExportsOf } from "../workspace/variables.js";
import type { Workspace, ModelInSlot } from "../workspace/workspace.js";
import { DeclaredParts, inputLists } from "./fingerprint.js";
import { readDigests, readIndex, writeDigests, writeIndex, type CheckoutIndex } from "./history.js";
import { readInputs, type InputRequest, type Inputs } from "./inputs.js";
import { programDigests } from "./programs.js";

export interface KeyRequest extends Notifier {
  workspace: Workspace;
  plan: Plan;
  exportsOf: ExportsOf;
  /** True if the services' data was made for this run, and is thrown away after it. */
  hasFreshData: boolean;
  argumentsOf(unit: PlannedUnit): string[];
}

/** A unit's key, with all that went into it. */
export interface KeyedUnit {
  key: string;
  inputs: Inputs;
  /** Returns the fingerprint with each input's digest. This may read the files, and throws if one cannot be read. */
  details(): Promise<DetailedFingerprint>;
}

export const taskOf = ({ assets }: ModelInSlot, { taskId }: PlannedUnit): Task => assets.model.tasks[taskId] as Task;

/** Computes the cache keys of a run's units. Files that are unchanged since an earlier run are not read again. */
export class UnitKeys {
  readonly outputStates: FileStates;
  private readonly request: KeyRequest;
  private readonly index: CheckoutIndex;
  private readonly inputStates: FileStates;
  private readonly declared: DeclaredParts;
  /** False in an ephemeral copy, whose files all have new stamps, so that the saved digests are of no use. */
  private readonly isInCheckout: boolean;
  /** A digest of each passed unit's key and outputs, which goes into the keys of the units that need it. */
  private readonly results = new Map<string, string>();
  /** Inputs that were already read, for units with the same globs. Undefined once a file may have been written. */
  private shared: Map<string, Promise<Inputs>> | undefined = new Map();
  private trackedPackages: string[] | undefined;
  private hasNewIndex = false;

  constructor(request: KeyRequest) {
    const { workspace, exportsOf } = request;
    const { context } = workspace;
    this.request = request;
    this.index = readIndex(context, slotVariableNames(workspace, exportsOf));
    this.declared = new DeclaredParts(workspace, exportsOf);
    this.isInCheckout = context.root === context.checkout;
    const { words } = this.index;
    this.inputStates = new FileStates(
      context.root,
      () => (this.isInCheckout ? readDigests(context, words) : {}),
      words,
    );
    this.outputStates = new FileStates(context.root, () => (this.isInCheckout ? this.index.outputs : {}));
  }

  inputRequest(unit: PlannedUnit, notInputs: Signatures, signal: AbortSignal): InputRequest {
    const { workspace } = this.request;
    const { root, stateRoot } = workspace.context;
    const lists = inputLists(workspace.assets.model, taskOf(workspace, unit), unit.services);
    const known: InputRequest["known"] = (stamp) => {
      const saved = this.index.inputs[unit.taskId];
      return saved?.stamp === stamp ? saved : undefined;
    };
    const trackedPackages = (): string[] => (this.trackedPackages ??= trackedPackageFiles(workspace.context.checkout));
    return { root, stateRoot, states: this.inputStates, lists, notInputs, trackedPackages, known, signal };
  }

  private async inputsOf(unit: PlannedUnit, notInputs: Signatures, signal: AbortSignal): Promise<Inputs> {
    const request = this.inputRequest(unit, notInputs, signal);
    const name = JSON.stringify(request.lists);
    const shared = notInputs.size === 0 ? this.shared : undefined;
    // Another unit's reading may have been aborted, which is no reason for this one to fail.
    const reading = shared?.get(name)?.catch(() => readInputs(request)) ?? readInputs(request);
    shared?.set(name, reading);
    const inputs = await reading;
    const { stamp, digest, words } = inputs;
    if (this.isInCheckout && inputs.isSettled && this.index.inputs[unit.taskId]?.stamp !== stamp) {
      this.index.inputs[unit.taskId] = { stamp, digest, words };
      this.hasNewIndex = true;
    }
    return inputs;
  }

  /** Call before anything writes to the project. From then on, each unit reads its inputs for itself. */
  stopSharing(): void {
    this.shared = undefined;
  }

  private async resultOf(need: PlannedUnit, relation: string, signal: AbortSignal): Promise<string> {
    const { workspace } = this.request;
    const result = this.results.get(need.name);
    if (result !== undefined) return result;
    const { inputs, outputs } = taskOf(workspace, need);
    if (inputs.length > 0) throw new Error(`it ${relation} ${need.name}, whose result could not be cached`);
    if (relation !== "needs") throw new Error(`it ${relation} ${need.name}, which declares no inputs`);
    if (outputs.length === 0) throw new Error(`it needs ${need.name}, which declares neither inputs nor outputs`);
    const { root, stateRoot } = workspace.context;
    const request = { root, stateRoot, states: this.outputStates, lists: [outputs], signal };
    return (await readInputs({ ...request, packages: "matched" })).digest;
  }

  /**
   * Computes a unit's key, or throws with the reason why the unit cannot be cached. `earlier` lists the units that have
   * worked on its services' data in this run.
   */
  async of(unit: PlannedUnit, notInputs: Signatures, earlier: PlannedUnit[], signal: AbortSignal): Promise<KeyedUnit> {
    const { workspace, plan, argumentsOf, hasFreshData, note } = this.request;
    const task = taskOf(workspace, unit);
    const inputs = await this.inputsOf(unit, notInputs, signal);
    for (const glob of inputs.unmatched)
      note("WARN", `${unit.taskId}: the input ${glob} matches no file. Correct it, or remove it.`);
    const needs: [string, string][] = [];
    for (const name of unit.needs)
      needs.push([
        name,
        await this.resultOf(plan.units.find((one) => one.name === name) as PlannedUnit, "needs", signal),
      ]);
    for (const other of earlier) needs.push([other.name, await this.resultOf(other, "uses the data of", signal)]);
    const folders = [...task.runtimeInputs, ...workspace.assets.model.packages];
    const fingerprint: Fingerprint = {
      ...this.declared.of(task, unit.services, argumentsOf(unit), inputs.words),
      programs: await programDigests(workspace.context.root, this.outputStates, folders, signal),
      data: unit.services.length === 0 ? "" : hasFreshData ? "fresh" : "own",
      needs: Object.fromEntries(needs),
      inputs: inputs.digest,
    };
    const details = async (): Promise<DetailedFingerprint> => ({ ...fingerprint, files: await inputs.files() });
    return { key: cacheKey(fingerprint, sha256), inputs, details };
  }

  /** Records the key and outputs of a unit that passed. Returns true if the key differs from its task's last one. */
  pass({ name, taskId }: PlannedUnit, key: string, outputs: Signatures): boolean {
    const files = Array.from(outputs, (file) => file.join("\0")).sort();
    this.results.set(name, sha256(JSON.stringify([key, files])));
    if (this.index.keys[taskId] === key) return false;
    this.index.keys[taskId] = key;
    return (this.hasNewIndex = true);
  }

  close(): void {
    const { context } = this.request.workspace;
    if (this.isInCheckout && this.inputStates.hasNewDigests)
      writeDigests(context, this.index.words, this.inputStates.known);
    if (this.hasNewIndex || (this.isInCheckout && this.outputStates.hasNewDigests)) writeIndex(context, this.index);
  }
}
