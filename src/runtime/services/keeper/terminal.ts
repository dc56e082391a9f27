// The keeper's side of `svc <service> run`. Only a child of that command can have its terminal, so the keeper says what to
// start and the command starts it. The child has the service's owner tag, by which the keeper stops it as usual.
import type { Launch } from "../../../host/processes/spawn.js";
import type { ProbeStep } from "../../../model/types.js";
import type { ServiceSpec } from "../spec/spec.js";

/** The longest that a timer can wait. */
const NO_LIMIT_SEC = 2_000_000;

export class AttachedTerminal {
  /** The id under which the command holds the service. */
  readonly holderId: string;
  /** What should be running in the terminal now. */
  launch: Launch | undefined;
  private readonly announce: () => void;
  private onLaunched: ((pid: number) => void) | undefined;

  constructor(holderId: string, announce: () => void) {
    this.holderId = holderId;
    this.announce = announce;
  }

  /** Asks the command to start the server, and returns its pid. */
  start(launch: Launch, signal: AbortSignal): Promise<number> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.withdraw();
        reject(new Error("its start in the terminal was given up"));
      };
      signal.addEventListener("abort", giveUp);
      this.onLaunched = (pid) => {
        signal.removeEventListener("abort", giveUp);
        resolve(pid);
      };
      this.launch = launch;
      this.announce();
    });
  }

  launched(ownerTag: string, pid: number): void {
    if (ownerTag === this.launch?.ownerTag) this.onLaunched?.(pid);
  }

  /** Call before stopping the server, so that the command does not take that for the server's own end. */
  withdraw(): void {
    this.launch = undefined;
    this.announce();
  }
}

/** In a terminal, a server may stand at a breakpoint for any time before it is ready, and its output is not seen. */
export function specInTerminal(spec: ServiceSpec): ServiceSpec {
  const withoutLog = (steps: ProbeStep[]): ProbeStep[] => steps.filter(({ kind }) => kind !== "log");
  const health = withoutLog(spec.surface.probes.health);
  const ready = withoutLog(spec.surface.probes.ready);
  return {
    ...spec,
    service: { ...spec.service, readyTimeoutSec: NO_LIMIT_SEC },
    surface: { ...spec.surface, probes: { health, ready: ready.length > 0 ? ready : health } },
  };
}
