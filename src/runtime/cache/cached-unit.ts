import { sha256 } from "../../host/content/digests.js";
import type { GitIgnored } from "../../host/trees/git-ignored.js";
import { Globs } from "../../host/globs/globs.js";
import type { Signatures } from "../../kernel/cache/outputs.js";
import type { PlannedUnit } from "../../kernel/runs/plan.js";
import { someOf } from "../../model/names.js";
import type { Task } from "../../model/types.js";
import { outerPackagesOf } from "../workspace/outer-packages.js";
import type { SlotContext } from "../state/paths.js";
import { slotValues } from "./bindings.js";
import type { DataRequest, DataRules } from "./data-rules.js";
import type { Header } from "./entry.js";
import { readLedger, writeHistory, writeLedger, type Ledger } from "./history.js";
import { signatureOf, type InputRequest } from "./inputs.js";
import type { OutputPlace } from "./outputs.js";
import { taskOf, type KeyedUnit, type KeyRequest, type UnitKeys } from "./unit-keys.js";
import { Writer } from "./writers.js";

export interface CacheRequest extends KeyRequest, DataRequest {
  /** The flag that makes every unit run, if one was given. `--audit` also stores nothing. */
  forcedBy: "--force" | "--audit" | undefined;
}

/** What the units of one run share. */
export interface RunCache extends CacheRequest {
  keys: UnitKeys;
  data: DataRules;
  ignored: GitIgnored;
  /** The side files of which a warning has told. */
  namedSideFiles: Set<string>;
  /** The folder outside the checkout from which Node could load packages, when that was last looked at. */
  outerPackages: string | undefined;
  hasStored: boolean;
}

export const writtenSignatures = ({ written }: Pick<Header, "written">): Signatures =>
  new Map(written.map((output) => [output.path, signatureOf(output)]));

/** One unit as the cache sees it. It has what looking a result up and storing one both need. */
export class CachedUnit {
  readonly run: RunCache;
  readonly planned: PlannedUnit;
  readonly signal: AbortSignal;
  readonly context: SlotContext;
  readonly task: Task;
  readonly outputs: OutputPlace;

  constructor(run: RunCache, planned: PlannedUnit, signal: AbortSignal) {
    this.run = run;
    this.planned = planned;
    this.signal = signal;
    this.context = run.workspace.context;
    this.task = taskOf(run.workspace, planned);
    const { root, stateRoot } = this.context;
    this.outputs = { root, stateRoot, states: run.keys.outputStates, globs: new Globs(this.task.outputs), signal };
  }

  /** Another command may not delete the folders that the last one did, so that part is forgotten when it changes. */
  readLedger(): Ledger {
    const ledger = readLedger(this.context, this.planned.taskId);
    const command = sha256(JSON.stringify([this.task.command, this.run.argumentsOf(this.planned)]));
    return ledger.command === command ? ledger : { ...ledger, command, recreated: [] };
  }

  writeLedger(ledger: Ledger): void {
    writeLedger(this.context, this.planned.taskId, ledger);
  }

  inputs({ notInputs }: Ledger): InputRequest {
    return this.run.keys.inputRequest(this.planned, notInputs, this.signal);
  }

  slotValues(): Record<string, string> {
    return slotValues(this.run.workspace, this.run.exportsOf, this.planned.services);
  }

  beginWriting(): Writer {
    this.run.keys.stopSharing();
    return new Writer(this.context, this.planned.taskId);
  }

  /** Throws if Node could load packages from outside the checkout, which no key covers. An install may mend that. */
  refuseOuterPackages(): void {
    this.run.outerPackages &&= outerPackagesOf(this.context);
    if (this.run.outerPackages !== undefined && !this.outputs.globs.find("node_modules/any"))
      throw new Error(`it may load packages from ${this.run.outerPackages}`);
  }

  sayNotCached(reason: string): void {
    if (this.signal.aborted || this.run.forcedBy === "--audit") return;
    this.run.note("INFO", `${this.planned.name} is not cached, because ${reason}`);
  }

  warnOfSideFiles(paths: string[], when: string): void {
    const { namedSideFiles, note } = this.run;
    const unnamed = paths.filter((path) => !namedSideFiles.has(path));
    if (unnamed.length === 0) return;
    for (const path of unnamed) namedSideFiles.add(path);
    note(
      "WARN",
      `${this.planned.taskId}: ${someOf(unnamed, 4)} changed ${when}, but the cache restores only outputs. ` +
        'Add that to outputs, or add it with a leading "!" if nothing needs it.',
    );
  }

  /** Notes a result for the keys of the units that need this one. `reasons` says why it ran, and is empty for a hit. */
  async pass(keyed: KeyedUnit, files: Pick<Header, "written" | "required">, reasons: string[]): Promise<void> {
    const outputs = new Map([...writtenSignatures(files), ...files.required]);
    if (this.run.keys.pass(this.planned, keyed.key, outputs) || reasons.length > 0)
      writeHistory(this.context, this.planned.taskId, { fingerprint: await keyed.details(), reasons });
  }
}
