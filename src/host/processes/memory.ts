import { isLinux, listProcesses, readProc, toolOutput } from "./process-table.js";

function residentReader(): (pid: number) => number {
  if (isLinux) return (pid) => 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(readProc(`${pid}/status`))?.[1] ?? 0);
  const rows = toolOutput("ps", ["-A", "-o", "pid=,rss="]).matchAll(/^\s*(\d+)\s+(\d+)/gm);
  const kilobytes = new Map([...rows].map(([, pid, size]) => [Number(pid), Number(size)]));
  return (pid) => 1024 * (kilobytes.get(pid) ?? 0);
}

/** Gives the resident bytes of each group of processes with all their descendants. It lists the processes only once. */
export function memoryOfTrees(groups: number[][]): number[] {
  if (groups.every((roots) => roots.length === 0)) return groups.map(() => 0);
  const children = new Map<number, number[]>();
  for (const { pid, parent } of listProcesses()) children.set(parent, [...(children.get(parent) ?? []), pid]);
  const residentOf = residentReader();
  return groups.map((roots) => {
    const tree = new Set(roots);
    for (const pid of tree) for (const child of children.get(pid) ?? []) tree.add(child);
    return [...tree].reduce((sum, pid) => sum + residentOf(pid), 0);
  });
}
