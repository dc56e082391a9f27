import { describe, expect, test } from "vitest";
import { parseEvent } from "./parse-event.js";
import { markInterrupted, replay } from "./records.js";

const at = (ms: number): string => new Date(ms).toISOString();
const planned = (name: string) => ({ name, taskId: `task.${name}`, phase: "main", needs: ["x"] });
const WHERE = { runId: "r", target: "t", env: "dev", slot: 1, stateHash: "h", excludedServices: ["db"] };
const started = (more = {}) => ({
  type: "run.started",
  ts: at(100),
  ...WHERE,
  ephemeralRoot: null,
  process: { pid: 1, start: "s" },
  folder: "/f",
  units: [planned("a"), planned("b"), planned("c")],
  ...more,
});
const attempt = (ms: number, unit: string, count = 1) => ({
  type: "unit.started",
  ts: at(ms),
  runId: "r",
  unit,
  attempt: count,
  log: `${unit}.log`,
});
const TIMED_OUT = { status: "failed", reason: "timeout", exitCode: 124 };
const unitEnded = (ms: number, unit: string) => ({ type: "unit.ended", ts: at(ms), runId: "r", unit, ...TIMED_OUT });
const RUN_ENDED = { type: "run.ended", ts: at(190), runId: "r", status: "failed", exitCode: 1, ephemeralRoot: "/kept" };
const SERVICE = { type: "service.ready", ts: at(900), runId: "r", service: "db", env: "dev", slot: 1, source: "host" };
const recordOf = (...events) => replay(events)[0].record;

describe("a run's record", () => {
  const waiting = (name: string) => ({
    ...planned(name),
    status: "waiting",
    reason: null,
    exitCode: null,
    attempts: 0,
    startedAt: null,
    durationMs: 0,
    log: null,
  });

  test("begins with every unit waiting", () => {
    expect(recordOf(started())).toStrictEqual({
      version: 1,
      ...WHERE,
      status: "running",
      exitCode: null,
      network: "shared",
      startedAt: at(100),
      durationMs: 0,
      ephemeral: false,
      freshData: false,
      ephemeralRoot: null,
      units: ["a", "b", "c"].map(waiting),
    });
  });

  test("tells a copy from fresh data in place", () => {
    const more = { ephemeralRoot: "/root", network: "routed", shard: { index: 1 } };
    expect(recordOf(started(more))).toMatchObject({ ...more, ephemeral: true, freshData: true });
    expect(recordOf(started({ ...more, inPlace: true }))).toMatchObject({ ephemeral: false, freshData: true });
  });

  test("times a unit from its first attempt, and passes over services, other runs and unknown units", () => {
    const strays = [attempt(151, "z"), unitEnded(152, "z"), { ...attempt(800, "c"), runId: "other" }, SERVICE];
    const events = [attempt(110, "a"), attempt(120, "a", 2), unitEnded(140, "a"), attempt(150, "b"), ...strays];
    expect(replay([started(), ...events])).toHaveLength(1);
    expect(recordOf(started(), ...events)).toMatchObject({
      status: "running",
      durationMs: 52,
      units: [
        { ...TIMED_OUT, attempts: 2, startedAt: at(110), durationMs: 30, log: "a.log" },
        { status: "running" },
        waiting("c"),
      ],
    });
  });

  const HALF_DONE = [started(), unitEnded(140, "a"), attempt(150, "b")];
  const stopped = { status: "canceled", reason: "stopped" };
  const units = [{ ...TIMED_OUT, durationMs: 0 }, stopped, stopped];

  test("cancels what is open at its end, and changes no more after that", () => {
    const record = recordOf(...HALF_DONE, RUN_ENDED, attempt(500, "c"));
    expect(record).toMatchObject({ status: "failed", exitCode: 1, ephemeralRoot: "/kept", durationMs: 90, units });
  });

  test("cancels what is open when it is interrupted", () => {
    const record = recordOf(...HALF_DONE);
    markInterrupted(record);
    expect(record).toMatchObject({ status: "interrupted", units });
  });

  test.each([at(50), "no time"])("lasts 0 ms if its last event is from %s", (ts) => {
    expect(recordOf(started(), { ...RUN_ENDED, ts }).durationMs).toBe(0);
  });
});

describe("a line of the registry", () => {
  const parsed = (event: object) => parseEvent(JSON.stringify({ version: 1, seq: 2, ...event }));
  const EVENTS = [started(), attempt(1, "a"), unitEnded(2, "a"), RUN_ENDED, SERVICE];

  test.each([
    ...EVENTS,
    ...["passed", "skipped", "canceled"].map((status) => ({ ...unitEnded(2, "a"), status, reason: null })),
    ...["passed", "canceled", "interrupted"].map((status) => ({ ...RUN_ENDED, status, exitCode: null })),
    { type: "from.a.later.release", ts: at(1) },
  ])("is read: $type $status", (event) => {
    expect(parsed(event)).toEqual({ version: 1, seq: 2, ...event });
  });

  test.each(EVENTS)("is damaged if any field of $type has the wrong type", (event) => {
    const fields = ["version", "seq", ...Object.keys(event)];
    expect(fields.filter((name) => parsed({ ...event, [name]: 1.5 }) !== undefined)).toEqual([]);
  });

  test.each([
    { process: null },
    { process: { pid: 1 } },
    { units: [planned("a"), { name: "b" }] },
    { excludedServices: ["db", 1] },
    { runId: undefined },
  ])("is damaged with %j", (more) => {
    expect(parsed(started(more))).toBeUndefined();
  });

  test.each(["", "{", "null", "{}"])("is damaged if it is %j", (line) => {
    expect(parseEvent(line)).toBeUndefined();
  });
});
