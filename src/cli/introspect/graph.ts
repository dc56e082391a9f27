import { usageError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { GraphNode, IntrospectionGraph } from "../../model/reference.js";
import { DIAGRAM_FORMATS, type Diagram } from "../../report/diagram.js";
import type { Invocation } from "../invocation.js";
import { unknownChoice } from "./choices.js";
import { declaredNames, findNode, readGraph } from "./nodes.js";

/** Selects everything that the root waits for. A workflow is shown as its units, and a unit's task is left out. */
function diagramOf({ nodes, edges }: IntrospectionGraph, root: GraphNode): Diagram {
  const outgoing = new Map(nodes.map(({ id }) => [id, [] as string[]]));
  for (const { from, to, kind } of edges) if (kind !== "runs") outgoing.get(from)?.push(to);
  const reached = new Set([root.id]);
  for (const id of reached) for (const next of outgoing.get(id) ?? []) reached.add(next);
  if (root.kind === "workflow") reached.delete(root.id);
  return {
    title: root.name,
    nodes: nodes.filter(({ id }) => reached.has(id)),
    edges: edges.filter(({ from, kind }) => kind !== "runs" && reached.has(from)),
  };
}

export async function graph(invocation: Invocation, [typed = ""]: string[]): Promise<void> {
  const format = invocation.args.text("format") ?? "text";
  const draw = DIAGRAM_FORMATS.get(format);
  if (draw === undefined) throw usageError(...unknownChoice("format", format, [...DIAGRAM_FORMATS.keys()]));
  if (invocation.json && invocation.args.has("format")) throw usageError("give --format or --json, not both");
  const whole = await readGraph(invocation);
  const root = findNode(whole, await invocation.loader.assets(), typed);
  if (root === undefined) throw usageError(unknownName("workflow, task or service", typed, declaredNames(whole)));
  const diagram = diagramOf(whole, root);
  invocation.report({ version: 1, root: root.id, nodes: diagram.nodes, edges: diagram.edges }, () => draw(diagram));
}
