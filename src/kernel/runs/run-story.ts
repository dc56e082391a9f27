// Works out the timeline and the skip chains that a report shows. Times are in milliseconds since the run started.
/* eslint-disable no-restricted-globals -- parses time stamps; reads no clock */
import type { Phase } from "../../model/assets.js";
import type { ServiceEvent } from "./events.js";
import type { RunRecord, UnitRecord } from "./records.js";

export const PHASE_ORDER: Record<Phase, number> = { pre: 0, main: 1, post: 2 };

export interface Span {
  fromMs: number;
  toMs: number;
}

const sinceStart = ({ startedAt }: RunRecord, time: string): number =>
  Math.max(0, Date.parse(time) - Date.parse(startedAt)) || 0;

/** Returns when a unit ran, or undefined if it never started. A unit with no recorded end lasts until the run ends. */
export function unitSpan(record: RunRecord, { startedAt, durationMs, status }: UnitRecord): Span | undefined {
  if (startedAt === null) return undefined;
  const fromMs = sinceStart(record, startedAt);
  const isOpen = status === "running" || (status === "canceled" && durationMs === 0);
  return { fromMs, toMs: isOpen ? Math.max(fromMs, record.durationMs) : fromMs + durationMs };
}

/** Maps each unit that was skipped because of a need to that need, which failed or was skipped itself. */
export function skipCauses({ units }: RunRecord): Map<UnitRecord, UnitRecord> {
  const byName = new Map(units.map((unit) => [unit.name, unit]));
  const explains = (unit: UnitRecord, need: UnitRecord): boolean =>
    unit.reason === "dependency-failed"
      ? need.status === "failed" || need.reason === "dependency-failed"
      : need.status === "skipped" && need.reason !== "dependency-failed";
  return new Map(
    units.flatMap((unit) => {
      const needs = unit.reason?.startsWith("dependency-") ? unit.needs.flatMap((name) => byName.get(name) ?? []) : [];
      const cause = needs.find((need) => explains(unit, need));
      return cause === undefined ? [] : [[unit, cause]];
    }),
  );
}

export interface ServiceSpan extends Span {
  service: string;
  state: "starting" | "up";
  /** Whether this span ended because the service exited or failed to start. */
  hasFailed: boolean;
}

/** Returns when each service was starting and when it was up, until the run ended. `events` must be oldest first. */
export function serviceSpans(record: RunRecord, events: (ServiceEvent & { ts: string })[]): ServiceSpan[] {
  const spans: ServiceSpan[] = [];
  const open = new Map<string, ServiceSpan>();
  for (const { service, type, ts } of events) {
    const atMs = sinceStart(record, ts);
    if (atMs > record.durationMs) break;
    const hasFailed = type === "service.failed" || type === "service.exited";
    Object.assign(open.get(service) ?? {}, { toMs: atMs, hasFailed });
    open.delete(service);
    if (type !== "service.starting" && type !== "service.ready") continue;
    const state = type === "service.ready" ? "up" : "starting";
    const span: ServiceSpan = { service, state, fromMs: atMs, toMs: record.durationMs, hasFailed: false };
    spans.push(span);
    open.set(service, span);
  }
  return spans;
}
