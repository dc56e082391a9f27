import type { z } from "zod";
import type { declarationSchema } from "./schema.js";

export type DeclarationInput = z.input<typeof declarationSchema>;
/** A declaration with the schema's defaults filled in. Options whose default depends on other keys are still null. */
export type ParsedDeclaration = z.output<typeof declarationSchema>;

export type Task = ParsedDeclaration["tasks"][string];
export type ParsedWorkflow = ParsedDeclaration["workflows"][string];
export type ParsedService = ParsedDeclaration["services"][string];
export type Workflow = ParsedWorkflow & { execution: { parallel: boolean } };
export type Service = ParsedService & { needs: string[]; defaultSource: string; readyTimeoutSec: number };
export type Unit = Workflow["units"][string];
export type Source = Service["sources"][string];
export type ProbeStep = Service["probes"]["health"][number];

/** What is left of a task that requires a graph-excluded service: enough to report it as skipped. */
export interface ExcludedTask {
  needs: string[];
  services: string[];
}

export interface Exclusions {
  services: string[];
  tasks: Record<string, ExcludedTask>;
}

/** A validated declaration with every default filled in and the excluded services removed. */
export interface Model extends Omit<ParsedDeclaration, "project" | "workflows" | "services"> {
  version: 1;
  project: { id: string; name: string };
  workflows: Record<string, Workflow>;
  services: Record<string, Service>;
  excluded: Exclusions;
}
