import { Session, sessionRequest } from "../sessions/session.js";
import { newId, removeLive, type LiveEntry } from "../state/live.js";
import { makeTemporaryFolder, removeTemporaryFolder } from "../state/temporary-folder.js";
import type { StopControl } from "../stop-control.js";
import type { Workspace } from "../workspace/workspace.js";
import { hearStopRequests } from "./stop-requests.js";

/**
 * A run that has an id, but has not begun: it waits in the queue, or for `setup`. Its live entry lets `ps` show it and
 * `down` stop it, and the run's own entry later takes that one's place.
 */
export class PendingRun {
  readonly id: string;
  /** False once a run has taken the id. */
  isOpen = true;
  private entry: LiveEntry | undefined;

  constructor(id = newId()) {
    this.id = id;
  }

  announce(workspace: Workspace, label: string): void {
    const request = { ...sessionRequest(workspace, label), id: this.id, ports: [], usesNoSlot: true };
    this.entry ??= new Session(request).entry;
  }

  /** A run inside another program is asked to stop by a file in its temporary folder, and not by a signal. */
  async hearingStops(stop: StopControl, wait: () => Promise<void>): Promise<void> {
    const { entry } = this;
    if (!entry?.isEmbedded) return wait();
    makeTemporaryFolder(entry.tmpDir);
    const stopHearing = hearStopRequests(entry, stop);
    await wait().finally(() => {
      stopHearing();
      removeTemporaryFolder(entry.tmpDir);
    });
  }

  /** Opens the run's session under this id. Only the first run gets it, since `dev` may begin several. */
  begin<Opened>(open: (id: string) => Opened): Opened {
    const opened = open(this.isOpen ? this.id : newId());
    this.isOpen = false;
    return opened;
  }

  close(): void {
    if (this.isOpen && this.entry !== undefined) removeLive(this.entry);
    this.isOpen = false;
  }
}
