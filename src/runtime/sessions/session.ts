import { join } from "node:path";
import { makePrivateFolder } from "../../host/files.js";
import { guard } from "../../host/processes/guardian.js";
import { KeptShellPool } from "../../host/processes/kept-shell.js";
import { leadersFileIn } from "../../host/processes/leaders.js";
import { newTagPrefix, ownerTagFor, type Owner } from "../../host/processes/ownership.js";
import { ownIdentity } from "../../host/processes/process-table.js";
import { slotPorts } from "../../kernel/slots/slots.js";
import { helperEnvironment } from "../helpers/start.js";
import type { SlotNetwork } from "../network/slot-network.js";
import { product } from "../product.js";
import { livePathOf, newId, removeLive, writeLive, type LiveEntry } from "../state/live.js";
import { taskStateDirOf } from "../state/paths.js";
import { toStored } from "../state/stored-names.js";
import { makeTemporaryFolder, removeTemporaryFolder } from "../state/temporary-folder.js";
import type { Workspace } from "../workspace/workspace.js";

export type SessionRequest = Pick<
  LiveEntry,
  | "id"
  | "kind"
  | "label"
  | "context"
  | "ancestors"
  | "isBorrowed"
  | "retention"
  | "usesNoSlot"
  | "openedBy"
  | "ports"
  | "isEmbedded"
>;

/** Owns the processes and temporary files of one run or service. If this process dies, a guardian cleans them up. */
export class Session {
  readonly entry: LiveEntry;
  readonly keptShells: KeptShellPool;
  /** The slot's network. It is undefined in `shared` mode, and until the session has joined it. */
  network: SlotNetwork | undefined;
  private dismissGuardian: (() => Promise<void>) | undefined;
  private commands = 0;

  /** Only writes the live entry, so that it is quick enough to call while holding the project's lock. */
  constructor(facts: SessionRequest) {
    const tmpDir = join(facts.context.tmpBase, `nixfied-${facts.id}`);
    this.entry = { version: 1, ...facts, process: ownIdentity(), ownerTag: newTagPrefix(), spared: [], tmpDir };
    this.keptShells = new KeptShellPool(this.keptShellTag);
    writeLive(this.entry);
  }

  /** Call before starting any process. */
  begin(): void {
    const { entry } = this;
    const { ownerTag, tmpDir } = entry;
    const duty = { path: livePathOf(entry), ...toStored({ ownerTag, process: entry.process, spared: [], tmpDir }) };
    const argv = [process.execPath, product.helper, "recover"];
    this.dismissGuardian = guard(argv, helperEnvironment(entry.context), JSON.stringify(duty));
    makeTemporaryFolder(entry.tmpDir);
    if (!entry.isBorrowed && !entry.usesNoSlot) makePrivateFolder(taskStateDirOf(entry.context));
  }

  /** Kept shells have this tag, so that they are not reported as leftovers, but are still stopped after a crash. */
  private get keptShellTag(): string {
    return ownerTagFor(this.entry.ownerTag, 0);
  }

  get owner(): Owner {
    return {
      ownerTag: this.entry.ownerTag,
      startedBy: this.entry.process,
      spared: [...this.entry.spared, this.keptShellTag],
      leadersFile: leadersFileIn(this.entry.tmpDir),
    };
  }

  nextOwnerTag(): string {
    return ownerTagFor(this.entry.ownerTag, ++this.commands);
  }

  /** Lets the processes with this owner tag outlive the session. */
  spare(ownerTag: string): void {
    this.entry.spared.push(ownerTag);
    writeLive(this.entry);
  }

  async leaveNetwork(): Promise<void> {
    const { network } = this;
    this.network = undefined;
    await network?.leave();
  }

  /** Call once its processes are gone. `lastStep` runs while the guardian would still clean up after a crash. */
  async end(lastStep?: () => void): Promise<void> {
    try {
      await this.keptShells.close();
      await this.leaveNetwork();
      removeTemporaryFolder(this.entry.tmpDir);
    } finally {
      lastStep?.();
      removeLive(this.entry);
      await this.dismissGuardian?.();
    }
  }
}

export function sessionRequest({ project, context, assets }: Workspace, label: string): SessionRequest {
  const { parent, isEmbedded } = project;
  const ancestors = parent === undefined ? [] : [parent.id, ...parent.ancestors];
  const ports = Object.values(slotPorts(assets.model, context));
  return { id: newId(), kind: "run", label, context, ports, ancestors, retention: null, isEmbedded };
}
