import { join } from "node:path";
import { makePrivateFolder } from "../host/files.js";
import { startGuardian, type Guardian } from "../host/guardian.js";
import { markFor, newMarkPrefix, type Owner } from "../host/ownership.js";
import type { PipeEnds } from "../host/pipes.js";
import { ownIdentity } from "../host/process-table.js";
import { SpawnerPool } from "../host/spawner.js";
import { helperEnvironment } from "./helpers.js";
import { livePathOf, removeLive, writeLive, type LiveEntry } from "./live.js";
import type { SlotNetwork } from "./network/slot-network.js";
import { taskStateDirOf } from "./place.js";
import { product } from "./product.js";
import { makeTemporaryFolder, removeTemporaryFolder } from "./temporary-folder.js";

export type SessionFacts = Pick<
  LiveEntry,
  "id" | "kind" | "label" | "place" | "ancestors" | "retention" | "usesNoSlot" | "openedBy"
>;

/** The time in which a run or a service owns processes. If this process dies in it, a guardian cleans up. */
export class Session {
  readonly entry: LiveEntry;
  readonly spawners: SpawnerPool;
  /** Undefined in `shared` mode, and until it has joined. */
  network: SlotNetwork | undefined;
  private guardian: Guardian | undefined;
  private commands = 0;

  /** Writes the entry and nothing else, so that it can be done under a lock. */
  constructor(facts: SessionFacts) {
    const tmpDir = join(facts.place.tmpBase, `nixfied-${facts.id}`);
    this.entry = { version: 1, ...facts, process: ownIdentity(), mark: newMarkPrefix(), spared: [], tmpDir };
    this.spawners = new SpawnerPool(this.ownMark);
    writeLive(this.entry);
  }

  /** Call before starting any process. */
  begin(): void {
    const { entry } = this;
    const remains = JSON.stringify({ mark: entry.mark, process: entry.process, spared: [], tmpDir: entry.tmpDir });
    const argv = [process.execPath, product.helper, "recover", livePathOf(entry), remains];
    this.guardian = startGuardian(argv, helperEnvironment(entry.place));
    makeTemporaryFolder(entry.tmpDir);
    if (entry.retention === null && !entry.usesNoSlot) makePrivateFolder(taskStateDirOf(entry.place));
  }

  /** For the session's own shells: they are no leftovers, but go with the rest after a crash. */
  private get ownMark(): string {
    return markFor(this.entry.mark, 0);
  }

  get owner(): Owner {
    return { mark: this.entry.mark, elder: this.entry.process, spared: [...this.entry.spared, this.ownMark] };
  }

  takePipes(): PipeEnds[] {
    return this.guardian?.takePipes() ?? [];
  }

  nextMark(): string {
    return markFor(this.entry.mark, ++this.commands);
  }

  /** Lets the processes with this mark outlive the session. */
  spare(mark: string): void {
    this.entry.spared.push(mark);
    writeLive(this.entry);
  }

  async leaveNetwork(): Promise<void> {
    const { network } = this;
    this.network = undefined;
    await network?.leave();
  }

  /** Call once its processes are gone. */
  async end(): Promise<void> {
    await this.spawners.close();
    await this.leaveNetwork();
    try {
      removeTemporaryFolder(this.entry.tmpDir);
    } finally {
      removeLive(this.entry);
      await this.guardian?.dismiss();
    }
  }
}
