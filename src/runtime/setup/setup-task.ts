import { existsSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { sha256 } from "../../host/content/digests.js";
import { FileStates, stampAt } from "../../host/content/file-states.js";
import { removeFile } from "../../host/files.js";
import { Globs } from "../../host/globs/globs.js";
import { listMatches } from "../../host/globs/list-matches.js";
import { GitIgnored } from "../../host/trees/git-ignored.js";
import type { Digests } from "../../kernel/cache/key.js";
import { PACKAGE_FOLDERS, servicesUsedBy, whyDue, type Pass } from "../../kernel/setup/due.js";
import type { Task } from "../../model/types.js";
import { readInputs, type Inputs } from "../cache/inputs.js";
import type { ModelInSlot } from "../workspace/workspace.js";
import { readRecord, taskRecordOf, writeRecord } from "./records.js";

/** A command that may have found its packages in place, and so have left no trace of what it is for. */
const INSTALLS = /\b(install|ci|sync|deps\.get|p?npm i)\b|^\s*(yarn|bundle)\s*($|-)/m;

/** `stamp` saves reading the inputs again while none of them has been touched. */
type TaskRecord = Pass & { stamp?: string };

/** The checkout as it was when a task began. */
export interface Beginning {
  inputs: Digests;
  packageStamps: Map<string, string | undefined>;
}

/** One task of `setup` in one checkout: whether it is due, and the record of its last pass. */
export class SetupTask {
  readonly id: string;
  /** The services that it works on. With any, it runs once for each slot's data, and not once for the checkout. */
  readonly services: string[];
  private readonly task: Task;
  private readonly context: ModelInSlot["context"];
  private readonly file: string;
  private readonly owner: string | undefined;

  constructor({ assets, context }: ModelInSlot, id: string) {
    this.id = id;
    this.services = servicesUsedBy(assets.executionGraph, id);
    this.task = assets.model.tasks[id] as Task;
    this.context = context;
    const isOfData = this.services.length > 0 && !this.task.freshData;
    this.file = taskRecordOf(isOfData ? context.slotDir : context.checkoutDir, id);
    this.owner = isOfData ? undefined : context.checkout;
  }

  private get command(): string {
    return sha256(JSON.stringify([this.task.command, this.task.workdir]));
  }

  private readInputs(last?: TaskRecord): Promise<Inputs> {
    const { checkout: root, stateRoot } = this.context;
    const { inputs, outputs } = this.task;
    // A lock file may be both, and then counts as an input. What a wider glob only happens to match does not.
    const notOutputs = outputs
      .filter((glob) => !glob.startsWith("!") && !inputs.includes(glob))
      .map((one) => `!${one}`);
    return readInputs({
      root,
      stateRoot,
      states: new FileStates(root),
      lists: [[...inputs, ...notOutputs]],
      known: (stamp) => (last?.stamp === stamp ? { digest: last.inputs, words: [] } : undefined),
    });
  }

  /** Says why it has to run, or returns undefined if it does not. */
  async whyDue(): Promise<string | undefined> {
    const record = readRecord<TaskRecord>(this.file, this.owner);
    const last = Array.isArray(record?.made) ? record : undefined;
    const inputs = last === undefined ? "" : (await this.readInputs(last)).digest;
    return whyDue(last, { command: this.command, inputs }, (path) => existsSync(join(this.context.checkout, path)));
  }

  /** Call just before it runs. The last pass is forgotten, since an install that fails may leave nothing of it. */
  async begin(): Promise<Beginning> {
    removeFile(this.file);
    const inputs = await (await this.readInputs()).files();
    const manifests = Object.keys(inputs).filter((path) => /(^|\/)package\.json$|lock[^/]*$/.test(path));
    const folders = new Set([".", this.task.workdir ?? ".", ...manifests.map((path) => dirname(path))]);
    const candidates = [...folders].flatMap((folder) => PACKAGE_FOLDERS.map((name) => posix.join(folder, name)));
    const packageStamps = new Map(candidates.map((path) => [path, stampAt(join(this.context.checkout, path))]));
    return { inputs, packageStamps };
  }

  /** Lists one path for each of its `outputs`, and the folders of packages that it has filled. */
  private async made({ packageStamps }: Beginning): Promise<string[]> {
    const root = this.context.checkout;
    const made: string[] = [];
    for (const glob of new Globs(this.task.outputs).positive) {
      if (glob.start === "matched") made.push(glob.base);
      else {
        const { paths } = await listMatches(root, new Globs([glob.text]), { followsLinks: false });
        // The shortest path is the least likely to be some tool's passing file.
        made.push(...[...paths].sort((left, right) => left.length - right.length).slice(0, 1));
      }
    }
    // A migration may leave a cache among the packages, and must not run again when those are deleted.
    for (const [path, before] of this.services.length > 0 ? [] : packageStamps)
      if (stampAt(join(root, path)) !== before || INSTALLS.test(this.task.command)) made.push(path);
    return [...new Set(made)].filter((path) => existsSync(join(root, path)));
  }

  /**
   * Lists the inputs that have changed since it began. It may have rewritten its lock file, or a `git pull` may have come
   * between, and nothing tells which. An ignored file is taken to be its own.
   */
  async inputsChangedSince({ inputs: before }: Beginning): Promise<string[]> {
    const after = await (await this.readInputs()).files();
    const changed = Object.keys({ ...before, ...after }).filter((path) => before[path] !== after[path]);
    const ignored = await new GitIgnored(this.context.checkout).among(changed);
    return changed.filter((path) => !ignored.has(path));
  }

  async recordPass(beginning: Beginning): Promise<void> {
    const { digest, stamp, isSettled } = await this.readInputs();
    const made = await this.made(beginning);
    const record: TaskRecord = { command: this.command, inputs: digest, made, ...(isSettled && { stamp }) };
    writeRecord(this.file, this.owner, record);
  }
}
