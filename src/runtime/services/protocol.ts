import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Identity } from "../../host/process-table.js";
import type { NetworkIdentity } from "../network/slot-network.js";
import type { ServiceSpec } from "./spec.js";

/** What commands and a service's keeper say to each other: one JSON object a line, over a socket in its folder. */

export const KEEPER_FILES = {
  socket: "keeper.sock",
  lock: "keeper.lock",
  failure: "failure.json",
  container: "container.json",
} as const;

export const keeperFile = (serviceDir: string, file: keyof typeof KEEPER_FILES): string =>
  join(serviceDir, KEEPER_FILES[file]);

/** Whether the service has been started from an image, so that the engine may hold something of it. */
export const hasContainer = (serviceDir: string): boolean => existsSync(keeperFile(serviceDir, "container"));

/** A run, a command or another service that wants the service up for as long as its own process lives. */
export interface Holder {
  id: string;
  kind: "run" | "service";
  process: Identity;
}

export type Request =
  | { op: "start"; spec: ServiceSpec; holder: Holder; runId: string | undefined }
  | { op: "status" }
  | { op: "hold"; holder: Holder }
  /** Stay up until stopped, whoever holds it. */
  | { op: "pin" }
  | { op: "release"; id: string }
  /** `by` names the runs that asked, which do not take it for a death. */
  | { op: "stop"; by: string[] }
  /** Skip the grace period of a stop that is under way. */
  | { op: "hurry" }
  | { op: "restart"; spec: ServiceSpec; wipe: boolean };

export interface Failure {
  version: 1;
  exitCode: 1 | 2 | 3;
  lines: string[];
}

export interface KeeperState {
  version: 1;
  /** `duplicate`: another keeper was first. After `stopping` or `failed`, the connection closes when all is gone. */
  phase: "starting" | "ready" | "stopping" | "failed" | "duplicate";
  keeper: Identity;
  /** Its process outlives it. */
  isGuest?: boolean;
  mark: string;
  source: string;
  digest: string;
  ports: Record<string, number>;
  /** Absent from an earlier release's keeper, which means `shared`. */
  network?: NetworkIdentity;
  /** The latest thing that its holders should hear of. */
  warning?: string;
  pid: number | null;
  containerId: string | null;
  matched: string[];
  holders: Holder[];
  stoppedBy: string[];
  failure: Failure | null;
}

/** Every change of state is sent to every connection; the one that answers a request says so. */
export interface Reply {
  state: KeeperState;
  isAnswer: boolean;
}

export const isLeaving = ({ phase }: KeeperState): boolean => phase !== "starting" && phase !== "ready";
