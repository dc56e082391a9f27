import type { Plan, PlannedUnit } from "../kernel/runs/plan.js";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import { PHASE_ORDER } from "../kernel/runs/run-story.js";
import { tally } from "./summary.js";
import { formatDuration, oneLine } from "./text.js";

export interface Progress {
  record: RunRecord;
  units: Map<string, UnitRecord>;
  plan: Plan | undefined;
  /** When each service that is not yet ready was asked for. */
  startingServices: Map<string, number>;
  now: number;
}

export interface ProgressRow {
  state: "run" | "running" | "waiting";
  text: string;
}

const MAX_NAME = 32;
const MAX_LISTED = 3;

const isOpen = (unit: UnitRecord | undefined): boolean => unit?.status === "waiting" || unit?.status === "running";

function listed(names: string[]): string {
  const more = names.length - MAX_LISTED;
  return names.slice(0, MAX_LISTED).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function waitsFor(unit: UnitRecord, { record, units, plan, startingServices }: Progress): string {
  const planned = (name: string): PlannedUnit | undefined => plan?.units.find((other) => other.name === name);
  const { after = [], services = [], locks = [] } = planned(unit.name) ?? {};
  const needs = [...new Set([...unit.needs, ...after])].filter((name) => isOpen(units.get(name)));
  if (needs.length > 0) return listed(needs);
  const earlier = record.units.filter((other) => isOpen(other) && PHASE_ORDER[other.phase] < PHASE_ORDER[unit.phase]);
  if (earlier.length > 0) return listed(earlier.map(({ name }) => name));
  const starting = services.filter((name) => startingServices.has(name));
  if (starting.length > 0) return `service ${listed(starting)}`;
  for (const { name, status } of record.units) {
    const lock = status === "running" ? locks.find((wanted) => planned(name)?.locks.includes(wanted)) : undefined;
    if (lock !== undefined) return `lock ${lock}, which ${name} holds`;
  }
  return "a free worker";
}

/**
 * Lists what is running, for how long, and what the rest waits for, in at most `maxRows`. Empty if nothing is under
 * way.
 */
export function progressRows(progress: Progress, maxRows: number): ProgressRow[] {
  const { record, startingServices, now } = progress;
  const since = (time: number): string => formatDuration(Math.max(0, now - time));
  const inState = (status: UnitRecord["status"]): UnitRecord[] => record.units.filter((unit) => unit.status === status);
  const open = [...inState("running"), ...inState("waiting")];
  const total = startingServices.size + open.length;
  if (total === 0) return [];

  const room = total < maxRows ? total : Math.max(0, maxRows - 2);
  const unitRow = (unit: UnitRecord): [ProgressRow["state"], string, string] => {
    if (unit.status === "waiting") return ["waiting", unit.name, `waits for ${waitsFor(unit, progress)}`];
    const attempt = unit.attempts > 1 ? `, attempt ${unit.attempts}` : "";
    return ["running", unit.name, `running ${since(Date.parse(unit.startedAt ?? ""))}${attempt}`];
  };
  const rows = [
    ...[...startingServices].map(
      ([name, began]) => ["running", `service ${name}`, `starting ${since(began)}`] as const,
    ),
    ...open.slice(0, room).map(unitRow),
  ].slice(0, room);
  const width = Math.min(MAX_NAME, Math.max(0, ...rows.map(([, name]) => oneLine(name).length)));
  return [
    { state: "run", text: `${oneLine(record.target)}  ${since(Date.parse(record.startedAt))}  ${tally(record.units)}` },
    ...rows.map(([state, name, detail]) => ({ state, text: `${oneLine(name).padEnd(width)}  ${oneLine(detail)}` })),
    ...(total > room ? [{ state: "waiting", text: `and ${total - room} more` } as const] : []),
  ];
}
