import type { GraphNode, IntrospectionGraph } from "../../model/reference.js";
import { alignColumns, oneLine } from "../../report/text.js";
import type { Invocation } from "../invocation.js";

/** Flattens settings into rows of key path and value, leaving out those that are empty or unset. */
function settingRows(value: unknown, path: string): string[][] {
  if (value === null || value === "") return [];
  if (typeof value !== "object")
    return String(value)
      .trimEnd()
      .split("\n")
      .map((line, at) => [at === 0 ? path : "", line]);
  if (!Array.isArray(value))
    return Object.entries(value).flatMap(([key, inner]) => settingRows(inner, path === "" ? key : `${path}.${key}`));
  if (value.every((item) => typeof item !== "object")) return settingRows(value.join(", "), path);
  return value.flatMap((item, at) => settingRows(item, `${path}[${at}]`));
}

/** Shows one task, workflow or service: its part of the model, and what refers to it. */
export async function describe(invocation: Invocation, graph: IntrospectionGraph, node: GraphNode): Promise<void> {
  const { model, serviceCatalog } = await invocation.loader.assets();
  const { kind, name, excluded = false } = node;
  const definition =
    (kind === "task" ? model.tasks : kind === "workflow" ? model.workflows : model.services)[name] ?? null;
  const surface = kind === "service" ? serviceCatalog.services[name] : undefined;
  const users = new Set(graph.edges.flatMap(({ from, to }) => (to === node.id ? from : [])));
  const usedBy = graph.nodes.filter(({ id }) => users.has(id));
  invocation.report({ version: 1, kind, id: name, excluded, definition, surface, usedBy }, () => {
    const settings = { ...definition, ...(surface && { probes: surface.probes, ops: Object.keys(surface.ops) }) };
    const userRows = usedBy.map((user, at) => [
      at === 0 ? "used by" : "",
      `${user.kind} ${user.name}${user.workflow === undefined ? "" : ` of ${user.workflow}`}`,
    ]);
    return [
      oneLine(`${kind} ${name}${excluded ? " (excluded from the graph)" : ""}`),
      ...alignColumns([...settingRows(settings, ""), ...userRows]).map((line) => `  ${line}`),
    ];
  });
}
