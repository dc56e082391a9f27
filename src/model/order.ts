import { compareNames } from "./canonical.js";

interface Node {
  name: string;
  needs: string[];
}

/**
 * Sorts nodes in dependency order, breaking ties by name. Nodes that are on a cycle or depend on one are left out, and
 * unknown needs are ignored.
 */
export function dependencyOrder<Item extends Node>(nodes: Item[]): Item[] {
  const waiting = new Map(nodes.map((node) => [node.name, { node, open: 0, dependents: [] as string[] }]));
  for (const entry of waiting.values()) {
    for (const need of entry.node.needs) entry.open += waiting.get(need)?.dependents.push(entry.node.name) ? 1 : 0;
  }
  // The list is sorted in reverse, so that `pop` gives the next node.
  const ready = nodes.filter((node) => waiting.get(node.name)?.open === 0);
  ready.sort((left, right) => compareNames(right.name, left.name));
  const order: Item[] = [];
  for (let node = ready.pop(); node !== undefined; node = ready.pop()) {
    order.push(node);
    for (const name of waiting.get(node.name)?.dependents ?? []) {
      const dependent = waiting.get(name);
      if (dependent !== undefined && --dependent.open === 0) ready.splice(placeOf(name, ready), 0, dependent.node);
    }
  }
  return order;
}

function placeOf(name: string, descending: Node[]): number {
  let low = 0;
  let high = descending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareNames((descending[middle] as Node).name, name) > 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Finds cycles that share no node, each as a closed walk such as a, b, a. The search keeps its own stack, so a deep
 * graph cannot overflow the call stack.
 */
export function findCycles(nodes: Node[]): string[][] {
  const needsOf = new Map(nodes.map((node) => [node.name, node.needs]));
  const depthOf = new Map<string, number>();
  const FINISHED = -1;
  const reported = new Set<string>();
  const cycles: string[][] = [];
  for (const { name: start } of nodes) {
    if (depthOf.has(start)) continue;
    const trail = [{ name: start, next: 0 }];
    depthOf.set(start, 0);
    for (let step = trail.at(-1); step !== undefined; step = trail.at(-1)) {
      const need = needsOf.get(step.name)?.[step.next++];
      const depth = need === undefined ? undefined : depthOf.get(need);
      if (need === undefined) {
        depthOf.set(step.name, FINISHED);
        trail.pop();
      } else if (depth === undefined) {
        depthOf.set(need, trail.push({ name: need, next: 0 }) - 1);
      } else if (depth !== FINISHED && !reported.has(need) && !reported.has(step.name)) {
        const cycle = trail.slice(depth).map(({ name }) => name);
        for (const name of cycle) reported.add(name);
        cycles.push([...cycle, need]);
      }
    }
  }
  return cycles;
}
