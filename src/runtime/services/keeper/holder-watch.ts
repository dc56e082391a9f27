import { mayBeAlive } from "../../../host/processes/liveness.js";
import { isRunningHere } from "../../../host/processes/process-table.js";
import type { Holder } from "../../../kernel/services/life.js";
import type { Caller } from "../../helpers/caller.js";

const PAUSE_MS = { first: 10, longest: 1000 };

interface Held {
  holders: Holder[];
  dropDead(ids: string[]): void;
}

const isThisProcess = ({ process: identity }: Holder): boolean =>
  identity.pid === process.pid && isRunningHere(identity);

/**
 * Notices when a holder's process dies. A holder that is connected needs no watching, because its death closes the
 * connection. Only one that is not, such as a run for which a task has started the service, is looked at now and then.
 */
export class HolderWatch {
  private readonly held: Held;
  private readonly connected = new Map<Caller, string>();
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(held: Held) {
    this.held = held;
  }

  connect({ id }: Holder, caller: Caller): void {
    this.connected.set(caller, id);
    void caller.left.then(() => {
      this.connected.delete(caller);
      clearTimeout(this.timer);
      this.timer = undefined;
      this.watch();
    });
  }

  check(): void {
    const dead = this.held.holders.flatMap(({ id, process }) => (mayBeAlive(process) ? [] : id));
    if (dead.length > 0) this.held.dropDead(dead);
  }

  /** Call when the holders may have changed. The first pause is short, as a process closes its sockets just before it dies. */
  watch(pauseMs = PAUSE_MS.first): void {
    const connected = new Set(this.connected.values());
    const isWatched = (holder: Holder): boolean => connected.has(holder.id) || isThisProcess(holder);
    if (this.isClosed || this.timer !== undefined || this.held.holders.every(isWatched)) return;
    this.timer = setTimeout(() => {
      this.timer = undefined;
      this.check();
      this.watch(Math.min(pauseMs * 2, PAUSE_MS.longest));
    }, pauseMs);
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }
}
