import type { Assets, GraphUnit, ServiceSurface } from "../../model/assets.js";
import { compareNames, sortedEntries } from "../../model/canonical.js";
import { nodeId } from "../../model/reference.js";
import type { GraphEdge, GraphNode, IntrospectionBundle, IntrospectionGraph } from "../../model/reference.js";
import type { ServiceListing } from "../../model/reference.js";

export function listServices({ model, serviceCatalog }: Assets): ServiceListing[] {
  const included = Object.entries(model.services).map(([name, { preset, needs, ports, defaultSource }]) => {
    const { summary, enabled, sources, ops } = serviceCatalog.services[name] as ServiceSurface;
    return {
      name,
      summary,
      enabled,
      excluded: false,
      preset,
      needs,
      ports,
      sources,
      defaultSource,
      ops: Object.keys(ops),
    };
  });
  const unknown = { preset: null, needs: [], ports: {}, sources: {}, defaultSource: null, ops: [] };
  const excluded = model.excluded.services.map((name) => ({
    name,
    summary: "",
    enabled: false,
    excluded: true,
    ...unknown,
  }));
  return [...included, ...excluded].sort((left, right) => compareNames(left.name, right.name));
}

export function buildIntrospectionBundle(assets: Assets): IntrospectionBundle {
  const { version, stateHash, model, executionGraph } = assets;
  return {
    version,
    stateHash,
    tasks: sortedEntries(executionGraph.tasks).map(([id, { needs, services }]) => ({
      id,
      summary: model.tasks[id]?.summary ?? "",
      excluded: model.tasks[id] === undefined,
      needs,
      services,
    })),
    workflows: sortedEntries(model.workflows).map(([id, { summary, execution }]) => {
      const units = executionGraph.workflows[id] as GraphUnit[];
      const services = [...new Set(units.flatMap((unit) => unit.services))].sort();
      return { id, summary, parallel: execution.parallel, units: units.map(({ name }) => name), services };
    }),
    services: listServices(assets),
  };
}

export function buildIntrospectionGraph(assets: Assets): IntrospectionGraph {
  const { version, stateHash, model, executionGraph } = assets;
  const nodes: GraphNode[] = [];
  const edges: GraphEdge[] = [];
  const link = (from: string, kind: GraphEdge["kind"], targets: string[], idOf: (name: string) => string): void => {
    for (const name of targets) edges.push({ from, to: idOf(name), kind });
  };
  const add = (kind: GraphNode["kind"], name: string, isExcluded = false): string => {
    nodes.push({ id: nodeId(kind, name), kind, name, ...(isExcluded && { excluded: true }) });
    return nodeId(kind, name);
  };
  const service = (name: string): string => nodeId("service", name);
  const task = (id: string): string => nodeId("task", id);

  for (const { name, excluded, needs } of listServices(assets)) {
    link(add("service", name, excluded), "needs", needs, service);
    link(service(name), "after", model.services[name]?.after ?? [], task);
  }
  for (const [id, { needs, services }] of sortedEntries(executionGraph.tasks)) {
    add("task", id, model.tasks[id] === undefined);
    link(task(id), "needs", needs, task);
    link(task(id), "requires", services, service);
  }
  for (const [workflow, units] of sortedEntries(executionGraph.workflows)) {
    const owner = add("workflow", workflow);
    const unit = (name: string): string => nodeId("unit", `${encodeURIComponent(workflow)}/${name}`);
    for (const { name, phase, taskId, needs, after, services } of units) {
      nodes.push({ id: unit(name), kind: "unit", name, workflow, phase });
      link(owner, "contains", [name], unit);
      link(unit(name), "runs", [taskId], task);
      link(unit(name), "needs", needs, unit);
      link(unit(name), "after", after, unit);
      link(unit(name), "requires", services, service);
    }
  }
  return { version, stateHash, nodes, edges };
}
