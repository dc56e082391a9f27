import { commandTarget, projectCommands } from "../../kernel/runs/targets.js";
import type { Assets } from "../../model/assets.js";
import { usageError } from "../../model/errors.js";
import { nodeId, REFERENCE_FILES, type GraphNode, type IntrospectionGraph } from "../../model/reference.js";
import type { Invocation } from "../invocation.js";
import { openArtifacts } from "./artifacts.js";

export async function readGraph(invocation: Invocation): Promise<IntrospectionGraph> {
  return JSON.parse((await openArtifacts(invocation))(REFERENCE_FILES.graph)) as IntrospectionGraph;
}

export const declaredNames = ({ nodes }: IntrospectionGraph): string[] =>
  nodes.flatMap(({ kind, name }) => (kind === "unit" ? [] : name));

/** Finds a task, workflow or service by its name, by `kind:name`, or by a command such as `ci` that runs it. */
export function findNode(graph: IntrospectionGraph, assets: Assets, typed: string): GraphNode | undefined {
  const declared = graph.nodes.filter(({ kind }) => kind !== "unit");
  const named = declared.filter(({ name }) => name === typed);
  const found = declared.find(({ id }) => id === typed) ?? (named.length === 1 ? named[0] : undefined);
  if (found !== undefined) return found;
  if (named.length > 1) throw usageError(`"${typed}" is ambiguous. Say which: ${named.map(({ id }) => id).join(", ")}`);
  if (!projectCommands(assets).has(typed)) return undefined;
  const target = commandTarget(assets, typed, undefined);
  return declared.find(({ id }) => id === nodeId(target.kind, target.id));
}
