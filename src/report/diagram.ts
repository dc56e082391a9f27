import { printable } from "../model/markdown.js";
import type { GraphEdge, GraphNode } from "../model/reference.js";
import { alignColumns, oneLine } from "./text.js";

export interface Diagram {
  title: string;
  nodes: GraphNode[];
  /** Each edge goes from what waits to what it waits for. Arrows are drawn the other way, in the order of time. */
  edges: GraphEdge[];
}

function labelOf({ name, phase = "main", excluded }: GraphNode): string {
  return printable(name) + (phase === "main" ? "" : ` (${phase}-run)`) + (excluded ? " (excluded)" : "");
}

/** Gives nodes generated ids. Users' names appear only in labels, so that none can be taken for syntax. */
function shortIds(nodes: GraphNode[]): (id: string) => string {
  const places = new Map(nodes.map(({ id }, place) => [id, place]));
  return (id) => `n${places.get(id)}`;
}

function text({ title, nodes, edges }: Diagram): string[] {
  const names = new Map(nodes.map(({ id, name }) => [id, name]));
  const waits = new Map(nodes.map(({ id }) => [id, {} as Record<string, string[]>]));
  for (const { from, to, kind } of edges) ((waits.get(from) ?? {})[kind] ??= []).push(names.get(to) as string);
  const rows = nodes.map((node) => {
    const clauses = Object.entries(waits.get(node.id) ?? {}).map(([kind, others]) => `${kind} ${others.join(", ")}`);
    return [node.kind, labelOf(node), clauses.join("; ")];
  });
  return [oneLine(title), ...alignColumns(rows).map((line) => `  ${line}`)];
}

function mermaid({ nodes, edges }: Diagram): string[] {
  const short = shortIds(nodes);
  const quote = (label: string): string => `"${label.replace(/["#&<>`\\%$*]/g, (sign) => `#${sign.charCodeAt(0)};`)}"`;
  return [
    "flowchart LR",
    ...nodes.map((node) => {
      const label = quote(labelOf(node));
      return `  ${short(node.id)}${node.kind === "service" ? `[(${label})]` : `[${label}]`}`;
    }),
    ...edges.map(({ from, to, kind }) => `  ${short(to)} ${kind === "needs" ? "-->" : "-.->"} ${short(from)}`),
  ];
}

function dot({ title, nodes, edges }: Diagram): string[] {
  const short = shortIds(nodes);
  const quote = (label: string): string => `"${label.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;")}"`;
  return [
    `digraph ${quote(printable(title))} {`,
    "  rankdir=LR;",
    ...nodes.map(
      (node) =>
        `  ${short(node.id)} [label=${quote(labelOf(node))}, shape=${node.kind === "service" ? "cylinder" : "box"}];`,
    ),
    ...edges.map(
      ({ from, to, kind }) => `  ${short(to)} -> ${short(from)}${kind === "needs" ? "" : " [style=dashed]"};`,
    ),
    "}",
  ];
}

export const DIAGRAM_FORMATS = new Map(Object.entries({ text, mermaid, dot }));
