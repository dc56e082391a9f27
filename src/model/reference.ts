import type { ASSETS_VERSION, Phase, SourceKind } from "./assets.js";

/** The files in which the compiler describes a project for people and tools. No run reads them. */
export const REFERENCE_FILES = {
  contract: "contract-bundle.json",
  contractDocs: "contract-bundle.md",
  graph: "introspection-graph.json",
  introspection: "introspection-bundle.json",
} as const;

interface Published {
  version: typeof ASSETS_VERSION;
  stateHash: string;
}

export interface CommandListing {
  name: string;
  group: string;
  summary: string;
}

export interface ServiceListing {
  name: string;
  summary: string;
  enabled: boolean;
  /** True if `graph.excludedServices` removed the service. Only its name is then known. */
  excluded: boolean;
  preset: string | null;
  needs: string[];
  /** Endpoint name to port key. */
  ports: Record<string, string>;
  sources: Record<string, SourceKind>;
  defaultSource: string | null;
  ops: string[];
}

/** The commands, services, ports and slots that a project offers its users. */
export interface ContractBundle extends Published {
  project: { id: string; name: string };
  commands: CommandListing[];
  services: ServiceListing[];
  /** `envs` has each environment's port in the first slot and in the last. */
  ports: { key: string; variable: string; base: number; envs: Record<string, { first: number; last: number }> }[];
  slots: { max: number; stride: number; default: number | "auto"; defaultEnv: string };
}

export interface IntrospectionBundle extends Published {
  tasks: { id: string; summary: string; excluded: boolean; needs: string[]; services: string[] }[];
  workflows: { id: string; summary: string; parallel: boolean; units: string[]; services: string[] }[];
  services: ServiceListing[];
}

export interface GraphNode {
  /** `<kind>:<name>`. For a unit it is `unit:<workflow>/<name>`, with the workflow's id URL-encoded. */
  id: string;
  kind: "task" | "workflow" | "unit" | "service";
  name: string;
  excluded?: true;
  /** Only a unit has a workflow and a phase. */
  workflow?: string;
  phase?: Phase;
}

export interface GraphEdge {
  from: string;
  to: string;
  kind: "contains" | "runs" | "needs" | "after" | "requires";
}

export interface IntrospectionGraph extends Published {
  nodes: GraphNode[];
  edges: GraphEdge[];
}

export const nodeId = (kind: GraphNode["kind"], name: string): string => `${kind}:${name}`;

/** One option of the declaration. The build publishes them all. */
export interface OptionListing {
  /** A top-level key, a kind of probe step, or a preset. */
  section: string;
  path: string;
  type: string;
  required: boolean;
  default?: unknown;
  description: string;
}

export interface OptionReference {
  options: OptionListing[];
  presets: { name: string; summary: string; endpoints: Record<string, number>; ops: Record<string, string> }[];
}
