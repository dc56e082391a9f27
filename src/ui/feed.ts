import { boardStamp, readBoard, type Board } from "../api/day/board.js";
import type { Caller } from "../api/project/loader.js";
import { sleep } from "../host/wait.js";

const STAMP_PAUSE_MS = 250;
/** A change of health or memory leaves no trace in a file, so the board is also read after a while. */
const REFRESH_MS = { least: 750, most: 15_000 };
/** That while is so many times the processor time of one reading, which keeps an idle page near 1% of a core. */
const REST_FACTOR = 120;

const isChanging = ({ rows }: Board): boolean =>
  rows.some(({ services }) => services.some(({ status }) => status === "starting"));

/** Reads the board again when it may have changed, for as long as a page is open. */
export class BoardFeed {
  private readonly caller: Caller;
  private readonly listeners = new Set<(board: Board | Error) => void>();
  private isFollowing = false;
  private dueAt = 0;

  constructor(caller: Caller) {
    this.caller = caller;
  }

  /** Returns a function that ends the subscription. */
  subscribe(listener: (board: Board | Error) => void): () => void {
    this.listeners.add(listener);
    this.refresh();
    if (!this.isFollowing) void this.follow();
    return () => this.listeners.delete(listener);
  }

  refresh(): void {
    this.dueAt = 0;
  }

  private async readIfDue(lastStamp: string): Promise<string> {
    const stamp = boardStamp(this.caller);
    if (stamp === lastStamp && Date.now() < this.dueAt) return stamp;
    this.dueAt = Infinity;
    const before = process.cpuUsage();
    const board = await readBoard(this.caller);
    const { user, system } = process.cpuUsage(before);
    const rest = isChanging(board) ? 0 : Math.max(REFRESH_MS.least, ((user + system) / 1000) * REST_FACTOR);
    this.dueAt = Math.min(this.dueAt, Date.now() + Math.min(rest, REFRESH_MS.most));
    for (const listener of this.listeners) listener(board);
    return stamp;
  }

  private async follow(): Promise<void> {
    this.isFollowing = true;
    for (let stamp = ""; this.listeners.size > 0; await sleep(STAMP_PAUSE_MS))
      stamp = await this.readIfDue(stamp).catch((error: Error) => {
        for (const listener of this.listeners) listener(error);
        return "";
      });
    this.isFollowing = false;
  }
}
