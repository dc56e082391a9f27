import type { Launch } from "../../../host/processes/spawn.js";
import { presetNamed } from "../../../presets/index.js";
import type { Tools } from "../../../presets/preset.js";
import type { Session } from "../../sessions/session.js";
import type { ServiceSpec } from "../spec/spec.js";

export interface ServerRequest {
  spec: ServiceSpec;
  session: Session;
  tools: Tools;
  /** Fires when the start is given up. */
  signal: AbortSignal;
  /** Takes the server's output. The chunk is only valid during the call. */
  log(chunk: Buffer): void;
  /** Starts the server in another process's terminal, in place of this process. */
  terminal?: { start(launch: Launch, signal: AbortSignal): Promise<number>; withdraw(): void };
}

/** One start of a service, as a process or as a container. */
export interface Server {
  pid: number | null;
  containerId: string | null;
  /** The owner tag of its processes. A container has none. */
  ownerTag?: string;
  /** Whether its data was made for this start. */
  isFirstStart: boolean;
  /** Its exit code, once it has ended and its output has been taken. */
  exited: Promise<number>;
  /** Call once the server is ready. From then on its data counts as complete, and no start discards it. */
  commit(): void;
  /** Freezes all its processes, or lets them go on. */
  pause(isPaused: boolean): Promise<void>;
  /** Kills all its processes at once, and waits until they are gone. */
  kill(): Promise<void>;
  /** Stops the server and waits until it has exited. With `keepsData`, even throwaway data is saved to disk. */
  stop(isOverdue: () => boolean, keepsData?: boolean): Promise<void>;
}

export function stopSignalOf({ service, instance }: ServiceSpec, keepsData = false): NodeJS.Signals {
  const server = presetNamed(service.preset)?.server;
  const quick = instance.throwaway && !keepsData ? server?.throwawayStopSignal : undefined;
  return service.stop.signal ?? quick ?? server?.stopSignal ?? "SIGTERM";
}
