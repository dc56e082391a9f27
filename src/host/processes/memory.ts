import { system } from "../system/current.js";
import { listProcesses } from "./process-table.js";

/** Gives the resident bytes of each group of processes with all their descendants. It lists the processes only once. */
export function memoryOfTrees(groups: number[][]): number[] {
  if (groups.every((roots) => roots.length === 0)) return groups.map(() => 0);
  const children = new Map<number, number[]>();
  for (const { pid, parent } of listProcesses()) children.set(parent, [...(children.get(parent) ?? []), pid]);
  return groups.map((roots) => {
    const tree = new Set(roots);
    for (const pid of tree) for (const child of children.get(pid) ?? []) tree.add(child);
    return [...tree].reduce((sum, pid) => sum + system.processes.residentBytesOf(pid), 0);
  });
}
