// The plain data that the API returns. All of it is public, and most is also what a command prints with `--json`.
import type { StoredEvent, UnitReason } from "../kernel/runs/events.js";
import type { RunRecord } from "../kernel/runs/records.js";
import type { ShardStamp } from "../kernel/runs/shards.js";
import type { ServiceSummary } from "../kernel/services/summary.js";
import type { NetworkMode } from "../kernel/slots/network-modes.js";
import type { Phase } from "../model/assets.js";
import type { ErrorCode } from "../model/errors.js";

/** A sentence for people, such as a warning. Its text may change in any release. */
export interface Message {
  level: "INFO" | "WARN" | "ERROR" | "OK" | "SKIP";
  text: string;
}

export interface ProjectDescription {
  id: string;
  /** The folder of the project's files. */
  checkout: string;
  stateHash: string;
  envs: string[];
  tasks: { id: string; summary: string }[];
  workflows: { id: string; summary: string }[];
  services: { name: string; enabled: boolean }[];
}

export interface CheckoutDescription {
  path: string;
  /** True for the checkout in which the project was opened. */
  isCurrent: boolean;
  /** The slot that is leased to it, if any. */
  leasedSlot: number | null;
  /** The services and the runs that are under way in it. */
  services: { name: string; env: string; slot: number }[];
  runs: { runId: string; target: string; env: string; slot: number }[];
}

export type { ServiceSummary };

/** What `up` has brought up. */
export interface ServicesUp {
  /** The checkout's name. */
  name: string | null;
  path: string;
  env: string;
  slot: number;
  services: ServiceSummary[];
}

/** What `down` has stopped. */
export interface Stopped {
  services: { name: string; checkout: string; env: string; slot: number }[];
  runs: { runId: string; target: string }[];
}

/** One row of `ps`. A checkout has one more for each further slot in which it runs services. */
export interface CheckoutOverview {
  project: string;
  name: string;
  path: string;
  branch: string | null;
  /** True for the checkout in which the project was opened. */
  isCurrent: boolean;
  /** Both are null for a checkout that has no slot yet. */
  env: string | null;
  slot: number | null;
  /** The resident memory of its services, runs and helpers. Containers are not counted. */
  memoryBytes: number;
  services: ServiceSummary[];
  /** `waitsFor` is present for a run in the queue of heavy runs. It lists those ahead, and is empty once it is admitted. */
  runs: { runId: string; target: string; env: string; slot: number; waitsFor?: QueuedRun[] }[];
}

export interface QueuedRun {
  runId: string;
  target: string;
  /** The path of its checkout, which may be another project's. */
  checkout: string;
}

export interface FocusedCheckout {
  name: string;
  path: string;
  /** False if none of its services serves the usual ports now. They then lead nowhere until one does. */
  isUp: boolean;
}

export interface ServiceUrl {
  service: string;
  /** The address for a browser, such as `http://feature.shop.localhost:3000`. */
  url: string;
  /** False if the service is neither running nor starting. */
  isUp: boolean;
}

/** What `setup` has done, or with `dryRun` would do. All lists are empty if nothing was due. */
export interface SetupResult {
  dryRun: boolean;
  /** The main checkout. It is null in that checkout itself, and where there is none. */
  from: string | null;
  /** The files that were copied, relative to the project. */
  copied: string[];
  /** The services that got a copy of the main checkout's data. */
  cloned: string[];
  tasks: { id: string; reason: string; runId: string | null }[];
}

/** What a run would do. `--dry-run --json` prints the same. */
export interface RunPlan {
  version: 1;
  dryRun: true;
  target: string;
  env: string;
  slot: number;
  network: NetworkMode;
  stateHash: string;
  excludedServices: string[];
  ephemeral: boolean;
  freshData: boolean;
  shard?: ShardStamp;
  workers: number;
  services: string[];
  units: {
    name: string;
    taskId: string;
    phase: Phase;
    needs: string[];
    status: "planned" | "skipped";
    reason: UnitReason | null;
  }[];
}

export interface FinishedRun extends RunRecord {
  /** What went wrong besides the units' own commands, such as a service that did not start. */
  errors: { code: ErrorCode; message: string }[];
}

export interface LogChunk {
  unit: string;
  /** A piece of the unit's output, which may end in the middle of a line. */
  text: string;
}

export interface ServiceStatus {
  name: string;
  /** Only `status` says `unhealthy`: the service runs, but fails its health probe. */
  status: "up" | "unhealthy" | "starting" | "down" | "failed" | "external" | "excluded";
  source: string;
  pid: number | null;
  containerId: string | null;
  /** The pid of the process that keeps the service. */
  keeperPid: number | null;
  ports: Record<string, number>;
  dataDir: string;
  log: string;
  detail: string;
}

export interface ProbeResult {
  name: string;
  source: string | null;
  status: "ok" | "failed" | "skipped";
  detail: string;
}

export interface SnapshotDescription {
  name: string;
  /** Differs for each copy of the data. It is null for a service that had no data. */
  id: string | null;
  createdAt: string;
  /** The path of the snapshot's record. */
  file: string;
}

/** The start or end of a run or unit, or a new phase of a service. The registry stores the same. */
export type SlotEvent = StoredEvent;
