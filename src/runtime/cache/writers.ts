import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { namesIn, readIfPresent, removeFile } from "../../host/files.js";
import { lockHolder, tryLock } from "../../host/processes/lock.js";
import { randomHex } from "../../host/random.js";
import { shortDigest } from "../../model/names.js";
import type { SlotContext } from "../state/paths.js";
import { checkoutCacheOf } from "./history.js";

// Each unit that is writing its outputs holds a lock in its checkout's state, named `<task's digest>-<id>.lock`. Beside
// it, `.met` lists the tasks that began to write meanwhile, and `.staging` the temporary files of a restore.

const folderOf = (context: SlotContext): string => join(checkoutCacheOf(context), "writers");
const stemsIn = (folder: string): string[] =>
  namesIn(folder).flatMap((name) => (name.endsWith(".lock") ? name.slice(0, -".lock".length) : []));

/** Deletes a writer's temporary files in the checkout, and then its records. */
function clear(context: SlotContext, stem: string): void {
  const record = (ending: string): string => join(folderOf(context), `${stem}.${ending}`);
  for (const path of readIfPresent(record("staging"))?.split("\0").slice(0, -1) ?? []) {
    try {
      removeFile(join(context.checkout, path));
    } catch {
      // Its folder has become a file, or is closed to us.
    }
  }
  for (const ending of ["staging", "met", "lock"]) removeFile(record(ending));
}

/** Deletes what killed restores have left in the checkout. */
export function clearDeadWriters(context: SlotContext): void {
  const folder = folderOf(context);
  for (const stem of stemsIn(folder)) if (lockHolder(join(folder, `${stem}.lock`)) === undefined) clear(context, stem);
}

/**
 * A unit while it runs or is restored. A file that changes meanwhile may be the work of any other writer, in this run or
 * in another, so each learns whom it has met.
 */
export class Writer {
  /** The name under which a restore writes each file, before it renames it. */
  readonly stagingName = `.nixfied-${BigInt(`0x1${randomHex(8)}`)}`;
  private readonly context: SlotContext;
  private readonly folder: string;
  private readonly stem: string;
  private readonly foundAtStart: string[] = [];

  constructor(context: SlotContext, taskId: string) {
    this.context = context;
    this.folder = folderOf(context);
    this.stem = `${shortDigest(taskId)}-${shortDigest(context.root)}-${randomHex(8)}`;
    tryLock(join(this.folder, `${this.stem}.lock`));
    for (const other of stemsIn(this.folder)) {
      const [task = "", root] = other.split("-");
      if (other === this.stem || root !== shortDigest(context.root)) continue;
      if (lockHolder(join(this.folder, `${other}.lock`)) === undefined) continue;
      this.foundAtStart.push(task);
      appendFileSync(join(this.folder, `${other}.met`), `${shortDigest(taskId)}\n`, { mode: 0o600 });
    }
  }

  /** Returns those of the tasks that have been writing at some time since this writer began. */
  met(taskIds: string[]): string[] {
    const later = readIfPresent(join(this.folder, `${this.stem}.met`))?.split("\n") ?? [];
    const digests = new Set([...this.foundAtStart, ...later]);
    return digests.size === 0 ? [] : taskIds.filter((id) => digests.has(shortDigest(id)));
  }

  /** Notes the folders in which a restore is about to write, so that the next run can tidy up after a kill. */
  willStageIn(folders: Iterable<string>): void {
    if (this.context.root !== this.context.checkout) return;
    const paths = Array.from(folders, (folder) => `${join(folder, this.stagingName)}\0`);
    writeFileSync(join(this.folder, `${this.stem}.staging`), paths.join(""), { mode: 0o600 });
  }

  end(): void {
    clear(this.context, this.stem);
  }
}
