import type { Model, ProbeStep, Unit } from "./types.js";

export const ASSETS_VERSION = 1;

export type Phase = "pre" | "main" | "post";

export interface GraphUnit {
  name: string;
  taskId: string;
  phase: Phase;
  /** Units that must pass first. */
  needs: string[];
  /** Units that must end first, whether or not they pass. This orders the pre-run and post-run tasks. */
  after: string[];
  locks: string[];
  /** The services that the unit and its task require, in the order declared. */
  services: string[];
  when: Unit["when"];
}

export interface ExecutionGraph {
  version: typeof ASSETS_VERSION;
  /** Each workflow's units in serial order, including a unit for each task that they need. */
  workflows: Record<string, GraphUnit[]>;
  /** Each task as a unit of its own; a run of one task is the closure of its needs. */
  tasks: Record<string, GraphUnit>;
}

export type SourceKind = "host" | "package" | "conda" | "embedded" | "image" | "external";

export interface ServiceSurface {
  enabled: boolean;
  summary: string;
  /** The endpoint that a probe means when it names none. */
  mainEndpoint: string | null;
  /** The endpoint that a browser can open. Assets of an earlier release name none. */
  pageEndpoint?: string | null;
  sources: Record<string, SourceKind>;
  probes: { health: ProbeStep[]; ready: ProbeStep[] };
  /** The summary of each op, by its name. */
  ops: Record<string, string>;
}

export interface ServiceCatalog {
  version: typeof ASSETS_VERSION;
  services: Record<string, ServiceSurface>;
}

export interface ValidationIr {
  version: typeof ASSETS_VERSION;
  /** Each port key's variable, and the lowest and highest port that any slot gives it. */
  ports: Record<string, { variable: string; base: number; first: number; last: number }>;
}

/** The assets that every command reads. */
export interface Assets {
  version: typeof ASSETS_VERSION;
  stateHash: string;
  model: Model;
  executionGraph: ExecutionGraph;
  serviceCatalog: ServiceCatalog;
  validation: ValidationIr;
}

export const ASSET_FILES = {
  manifest: "manifest.json",
  model: "model.json",
  canonical: "model.nix",
  executionGraph: "execution-graph.json",
  serviceCatalog: "service-catalog.json",
  validation: "validation-ir.json",
} as const;
