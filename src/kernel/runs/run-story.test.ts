import { expect, test } from "vitest";
import type { Assets } from "../../model/assets.js";
import { criticalPath } from "./critical-path.js";
import type { ServiceEvent } from "./events.js";
import type { RunRecord, UnitRecord } from "./records.js";
import { serviceSpans, skipCauses, unitSpan } from "./run-story.js";

const at = (ms: number): string => new Date(ms).toISOString();
const unit = (name: string, from: number | null, durationMs: number, more: Partial<UnitRecord> = {}) =>
  ({
    name,
    startedAt: from === null ? null : at(from),
    durationMs,
    status: "passed",
    reason: null,
    phase: "main",
    needs: [],
    ...more,
  }) as UnitRecord;
const run = (...units: UnitRecord[]) => ({ startedAt: at(0), durationMs: 100, units }) as RunRecord;

function pathOf(record: RunRecord, readyMs: Record<string, number> = {}): string[] {
  const spans = Object.entries(readyMs).map(([service, toMs]) => ({
    service,
    state: "starting" as const,
    fromMs: 0,
    toMs,
    hasFailed: false,
  }));
  const assets = {
    model: { services: { api: { needs: ["db"] } } },
    executionGraph: { workflows: {}, tasks: { e2e: { services: ["api"] } } },
  };
  return criticalPath(record, spans, assets as unknown as Assets).map(({ name }) => name);
}

test("the critical path follows the need that ended last, through the phases", () => {
  const record = run(
    unit("fetch", 0, 2, { phase: "pre" }),
    unit("unpack", 2, 3, { phase: "pre" }),
    unit("slow", 5, 50),
    unit("quick", 5, 10),
    unit("aside", 5, 60),
    unit("link", 55, 20, { needs: ["slow", "quick"] }),
    unit("never", null, 0, { status: "skipped" }),
    unit("clean", 75, 5, { phase: "post" }),
  );
  expect(pathOf(record)).toEqual(["fetch", "unpack", "slow", "link", "clean"]);
  expect(pathOf(run(unit("never", null, 0)))).toEqual([]);
});

test("the critical path leads through services when they were ready last", () => {
  const record = run(unit("build", 0, 30), unit("e2e", 50, 20, { needs: ["build"] }));
  expect(pathOf(record, { db: 20, api: 50, cache: 60 })).toEqual(["db", "api", "e2e"]);
  expect(pathOf(record, { db: 10, api: 20 })).toEqual(["build", "e2e"]);
});

test("a skip is laid to the need that fits its reason", () => {
  const record = run(
    unit("off", null, 0, { status: "skipped", reason: "condition-false" }),
    unit("broken", 0, 1, { status: "failed" }),
    unit("a", null, 0, { status: "skipped", reason: "dependency-skipped", needs: ["broken", "off"] }),
    unit("b", null, 0, { status: "skipped", reason: "dependency-failed", needs: ["broken"] }),
    unit("c", null, 0, { status: "skipped", reason: "dependency-failed", needs: ["b"] }),
  );
  expect([...skipCauses(record)].map((pair) => pair.map(({ name }) => name).join("<"))).toEqual([
    "a<off",
    "b<broken",
    "c<b",
  ]);
});

test("a service's spans show its death and restart, and end with the run", () => {
  const times = Object.entries({
    10: "starting",
    20: "ready",
    40: "exited",
    50: "starting",
    60: "ready",
    500: "stopped",
  });
  const events = times.map(
    ([ms, type]) => ({ service: "api", type: `service.${type}`, ts: at(Number(ms)) }) as ServiceEvent & { ts: string },
  );
  expect(
    serviceSpans(run(), events).map(({ state, fromMs, toMs, hasFailed }) => [state, fromMs, toMs, hasFailed]),
  ).toEqual([
    ["starting", 10, 20, false],
    ["up", 20, 40, true],
    ["starting", 50, 60, false],
    ["up", 60, 100, false],
  ]);
});

test("a service that gave up is marked, and a stopped one leaves a gap", () => {
  const events = [
    ["db", "starting", 10],
    ["api", "ready", 15],
    ["db", "failed", 20],
    ["db", "stopped", 30],
    ["api", "stopped", 40],
    ["api", "starting", 100],
  ].map(([service, type, ms]) => ({ service, type: `service.${type}`, ts: at(ms) }));
  expect(serviceSpans(run(), events)).toEqual([
    { service: "db", state: "starting", fromMs: 10, toMs: 20, hasFailed: true },
    { service: "api", state: "up", fromMs: 15, toMs: 40, hasFailed: false },
    { service: "api", state: "starting", fromMs: 100, toMs: 100, hasFailed: false },
  ]);
});

test.each([
  ["passed", 0, 20],
  ["running", 0, 100],
  ["canceled", 0, 100],
  ["canceled", 5, 25],
])("a unit that is %s, with a duration of %i, ends at %i", (status, durationMs, toMs) => {
  const record = { ...run(), startedAt: at(1000) };
  expect(unitSpan(record, unit("a", 1020, durationMs, { status }))).toEqual({ fromMs: 20, toMs });
});

test("only a skip for a need's sake has a cause, which is never a need that passed", () => {
  const skipped = (name: string, reason: string, ...needs: string[]) =>
    unit(name, null, 0, { status: "skipped", reason, needs });
  const record = run(
    unit("fine", 0, 1),
    skipped("lost", "dependency-failed", "fine", "unknown"),
    skipped("off", "condition-false"),
    skipped("own", "service-excluded", "off"),
    skipped("last", "dependency-skipped", "lost", "own"),
  );
  expect([...skipCauses(record)].map((pair) => pair.map(({ name }) => name))).toEqual([["last", "own"]]);
});

test("a post-run task waits for every unit, and a unit for no other that it does not need", () => {
  const units = [unit("a", 0, 10), unit("b", 10, 20), unit("tidy", 30, 5, { phase: "post", needs: ["a"] })];
  expect(pathOf(run(...units))).toEqual(["b", "tidy"]);
});

test("the critical path takes a workflow unit's services from the graph, and only a service's first start", () => {
  const record = { ...run(unit("build", 0, 30), unit("e2e", 50, 20, { needs: ["build"] })), target: "ci" };
  const assets = {
    model: { services: {} },
    executionGraph: { workflows: { ci: [{ name: "e2e", services: ["db"] }] }, tasks: {} },
  };
  const path = (...ends: number[]) =>
    criticalPath(
      record,
      ends.map((toMs) => ({ service: "db", fromMs: 0, toMs })),
      assets,
    );
  expect(path(40)).toEqual([
    { kind: "service", name: "db" },
    { kind: "unit", name: "e2e" },
  ]);
  expect(path(20, 100)[0]).toEqual({ kind: "unit", name: "build" });
});
