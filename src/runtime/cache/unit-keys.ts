import { FileStates, sha256 } from "../../host/file-states.js";
import { Globs } from "../../host/globs.js";
import { cacheKey, type DetailedFingerprint } from "../../kernel/cache-key.js";
import type { Plan, PlannedUnit } from "../../kernel/plan.js";
import type { Task } from "../../model/types.js";
import type { Notifier } from "../observer.js";
import type { ExportsOf } from "../workspace/variables.js";
import type { Workspace } from "../workspace/workspace.js";
import type { Output } from "./entry.js";
import { DeclaredParts, inputLists } from "./fingerprint.js";
import { readDigests, readIndex, writeDigests, writeIndex, type CheckoutIndex } from "./history.js";
import { readInputs, type Inputs } from "./inputs.js";

export interface KeyRequest extends Notifier {
  workspace: Workspace;
  plan: Plan;
  exportsOf: ExportsOf;
  argumentsOf(unit: PlannedUnit): string[];
}

/** A unit's key, with all that went into it. */
export interface KeyedUnit {
  key: string;
  inputs: Inputs;
  /** Returns the fingerprint with each input's digest. This may read the files, and throws if one cannot be read. */
  details(): DetailedFingerprint;
}

export const taskOf = ({ assets }: Workspace, { taskId }: PlannedUnit): Task => assets.model.tasks[taskId] as Task;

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
  /**
   * Inputs that were already read, for units with the same globs. It is cleared whenever files may have been written.
   */
  private readonly shared = new Map<string, Inputs>();
  private hasNewIndex = false;

  constructor(request: KeyRequest) {
    const { context } = request.workspace;
    this.request = request;
    this.index = readIndex(context);
    this.declared = new DeclaredParts(request.workspace, request.exportsOf);
    this.isInCheckout = context.root === context.checkout;
    this.inputStates = new FileStates(context.root, () => (this.isInCheckout ? readDigests(context) : {}));
    this.outputStates = new FileStates(context.root, () => (this.isInCheckout ? this.index.outputs : {}));
  }

  inputsOf(unit: PlannedUnit, mayShare: boolean): Inputs {
    const { workspace } = this.request;
    const task = taskOf(workspace, unit);
    const [lists, outputs] = [inputLists(workspace.assets.model, task, unit.services), new Globs(task.outputs)];
    const bases = new Globs(lists.flat()).positive.map(({ base }) => base);
    const isNested = outputs.positive.some(({ base }) => bases.some((outer) => base.startsWith(outer)));
    const name = JSON.stringify([lists, isNested && task.outputs]);
    const [stamp, digest] = this.index.inputs[unit.taskId] ?? [];
    const known = (found: string): string | undefined => (found === stamp ? digest : undefined);
    const inputs =
      (mayShare && this.shared.get(name)) || readInputs(workspace.context, this.inputStates, lists, outputs, known);
    if (mayShare) this.shared.set(name, inputs);
    if (this.isInCheckout && inputs.isSettled && inputs.stamp !== stamp)
      [this.index.inputs[unit.taskId], this.hasNewIndex] = [[inputs.stamp, inputs.digest], true];
    return inputs;
  }

  /** Call when files may have been written. */
  forgetInputs(): void {
    this.shared.clear();
  }

  private resultOf(name: string): string {
    const { workspace, plan } = this.request;
    const result = this.results.get(name);
    if (result !== undefined) return result;
    const { inputs, outputs } = taskOf(workspace, plan.units.find((unit) => unit.name === name) as PlannedUnit);
    if (inputs.length > 0) throw new Error(`it needs ${name}, whose result could not be cached`);
    if (outputs.length === 0) throw new Error(`it needs ${name}, which declares neither inputs nor outputs`);
    return readInputs(workspace.context, this.outputStates, [outputs]).digest;
  }

  /** Computes a unit's key, or throws with the reason why the unit cannot be cached. */
  of(unit: PlannedUnit, isBeforeAnyCommand: boolean): KeyedUnit {
    const { workspace, argumentsOf, note } = this.request;
    const inputs = this.inputsOf(unit, isBeforeAnyCommand);
    for (const glob of inputs.unmatched)
      note("WARN", `${unit.taskId}: the input ${glob} matches no file. Correct it, or remove it.`);
    const fingerprint = {
      ...this.declared.of(taskOf(workspace, unit), unit.services, argumentsOf(unit)),
      needs: Object.fromEntries(unit.needs.map((need) => [need, this.resultOf(need)])),
      inputs: inputs.digest,
    };
    return { key: cacheKey(fingerprint, sha256), inputs, details: () => ({ ...fingerprint, files: inputs.files() }) };
  }

  /** Records the key and outputs of a unit that passed. Returns true if the key differs from its task's last one. */
  pass({ name, taskId }: PlannedUnit, key: string, outputs: Output[]): boolean {
    this.results.set(
      name,
      sha256(JSON.stringify([key, outputs.map(({ path, mode, content }) => [path, mode, content])])),
    );
    if (this.index.keys[taskId] === key) return false;
    this.index.keys[taskId] = key;
    return (this.hasNewIndex = true);
  }

  close(): void {
    const { context } = this.request.workspace;
    if (this.isInCheckout && this.inputStates.hasNewDigests) writeDigests(context, this.inputStates.known);
    if (this.hasNewIndex || (this.isInCheckout && this.outputStates.hasNewDigests)) writeIndex(context, this.index);
  }
}
