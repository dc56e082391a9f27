// The life of one service in one slot, as a state machine. The keeper feeds it inputs and carries out its actions.
import type { ErrorCode } from "../../model/errors.js";
import type { Service } from "../../model/types.js";
import type { ProcessIdentity, ServiceEvent } from "../runs/events.js";
import { decideRestart } from "./policy.js";

/** The time from noticing that a holder died until SIGKILL. A chain of services must be gone within five seconds. */
const CRASH_GRACE_MS = 2500;
/** Even a hurried stop gives the server this long to shut down cleanly. */
const LEAST_GRACE_MS = 250;

/** A run, a command or another service that wants the service up for as long as its own process lives. */
export interface Holder {
  id: string;
  kind: "run" | "service";
  process: ProcessIdentity;
}

export interface Failure {
  version: 1;
  exitCode: 1 | 2 | 3;
  lines: string[];
  /** An earlier release wrote none. */
  code?: ErrorCode;
}

/** Why the service ends for good. `by` names the runs that asked for the stop, which do not report it as a crash. */
type Ending = { type: "stop"; by: string[] } | { type: "fail"; failure: Failure };

/** What follows once the server is down. A user asks for a `restart`; the restart policy orders a `retry`. */
type Next = Ending | { type: "restart" } | { type: "retry"; restarts: number; delayMs: number };

/** `restarts` counts the retries in a row so far. `since` is when the start, or the stop, began. */
type Stage =
  | { name: "starting" | "ready"; since: number; restarts: number }
  /** A start was told to give up, and has yet to return. Only then is it known what there is to stop. */
  | { name: "canceling"; next: Next }
  | { name: "stopping"; since: number; next: Next }
  | { name: "pausing"; restarts: number }
  | { name: "ended"; next: Ending };

export interface Life {
  stage: Stage;
  holders: Holder[];
  /** Set by `svc start`: the service stays up without holders. */
  isPinned: boolean;
  /** A reset was asked for, and the data has not been deleted yet. */
  needsWipe: boolean;
  /** The time to which a stop's grace period is cut short, or Infinity. */
  hurriedAt: number;
}

export type LifeRequest =
  | { op: "hold"; holder: Holder }
  | { op: "pin" }
  | { op: "release"; id: string }
  | { op: "stop"; by: string[] }
  /** Skip the grace period of a stop that is under way. */
  | { op: "hurry" }
  | { op: "restart"; wipe: boolean };

export type LifeInput =
  | LifeRequest
  /** The keeper has looked at its holders' processes. */
  | { op: "holders-checked"; dead: string[] }
  | { op: "wiped" | "started" | "stopped" | "pause-ended" }
  | { op: "start-failed" | "stop-failed" | "network-lost"; failure: Failure }
  | { op: "exited"; exitCode: number; failure: Failure };

export type LifeAction =
  /** Answered by `started` or `start-failed`, after `wiped` if it was to wipe. */
  | { type: "start"; wipe: boolean }
  /** Answered by `stopped` or `stop-failed`. */
  | { type: "stop" }
  /** Answered by `pause-ended`. */
  | { type: "pause"; ms: number }
  | { type: "cancel-start" | "cancel-pause" | "finish" }
  | { type: "record"; event: ServiceEvent["type"]; exitCode?: number }
  | { type: "save-failure"; failure: Failure };

export type Transition = [Life, LifeAction[]];
export type RestartPolicy = Pick<Service, "restart" | "maxRestarts">;

const record = (event: ServiceEvent["type"]): LifeAction => ({ type: "record", event });
const after = (first: LifeAction[], [life, actions]: Transition): Transition => [life, [...first, ...actions]];

/** Undefined while the service is up or on its way up. Once there is an ending, no request changes it. */
export function endingOf({ stage }: Life): Ending | undefined {
  return "next" in stage && (stage.next.type === "stop" || stage.next.type === "fail") ? stage.next : undefined;
}

/** The stage as users see it. Every step of a restart reads `starting`. */
export function phaseOf(life: Life): "starting" | "ready" | "stopping" | "failed" {
  const ending = endingOf(life);
  if (ending !== undefined) return ending.type === "stop" ? "stopping" : "failed";
  return life.stage.name === "ready" ? "ready" : "starting";
}

/** When a server that is being stopped gets SIGKILL. */
export function killTimeOf({ stage, hurriedAt }: Life, graceMs: number): number {
  if (stage.name !== "stopping") return Infinity;
  return Math.min(stage.since + graceMs, Math.max(hurriedAt, stage.since + LEAST_GRACE_MS));
}

function start(life: Omit<Life, "stage">, restarts: number, now: number): Transition {
  const stage = { name: "starting", since: now, restarts } as const;
  return [{ ...life, stage }, [record("service.starting"), { type: "start", wipe: life.needsWipe }]];
}

function stop(life: Life, next: Next, now: number): Transition {
  return [{ ...life, stage: { name: "stopping", since: now, next } }, [{ type: "stop" }]];
}

function fail(life: Life, failure: Failure, now: number): Transition {
  const report: LifeAction[] = [record("service.failed"), { type: "save-failure", failure }];
  return after(report, stop(life, { type: "fail", failure }, now));
}

/** Takes the next step once the server is down: restarts it, waits before a retry, or ends the service. */
function proceed(life: Life, next: Next, now: number): Transition {
  switch (next.type) {
    case "restart":
      return after([record("service.stopped")], start(life, 0, now));
    case "retry":
      return [{ ...life, stage: { name: "pausing", restarts: next.restarts } }, [{ type: "pause", ms: next.delayMs }]];
    case "stop":
      return [{ ...life, stage: { name: "ended", next } }, [record("service.stopped"), { type: "finish" }]];
    case "fail":
      return [{ ...life, stage: { name: "ended", next } }, [{ type: "finish" }]];
  }
}

/** Breaks off whatever is under way, for a stop or a restart. */
function interrupt(life: Life, next: Next, now: number): Transition {
  const { stage } = life;
  if (endingOf(life) !== undefined) return [life, []];
  switch (stage.name) {
    case "starting":
      return [{ ...life, stage: { name: "canceling", next } }, [{ type: "cancel-start" }]];
    case "ready":
      return stop(life, next, now);
    case "pausing":
      return after([{ type: "cancel-pause" }], proceed(life, next, now));
    default:
      return [{ ...life, stage: { ...stage, next } as Stage }, []];
  }
}

/** Removes these holders, and stops the service if they were the last. */
function release(life: Life, ids: string[], now: number): Transition {
  const left = { ...life, holders: life.holders.filter(({ id }) => !ids.includes(id)) };
  return left.isPinned || left.holders.length > 0 ? [left, []] : interrupt(left, { type: "stop", by: [] }, now);
}

function dropDeadHolders(life: Life, dead: string[], now: number): Transition {
  const hurriedAt = dead.length > 0 ? Math.min(life.hurriedAt, now + CRASH_GRACE_MS) : life.hurriedAt;
  const [left, actions] = release(life, dead, now);
  // A service that stays up for the user or for another run gets its whole grace period back.
  const staysUp = endingOf(left) === undefined && (left.isPinned || left.holders.some(({ kind }) => kind === "run"));
  return [{ ...left, hurriedAt: staysUp ? Infinity : hurriedAt }, actions];
}

/** The first transition of a service, whose first holder is the one that asked for it. */
export function beginLife(holder: Holder, now: number): Transition {
  return start({ holders: [holder], isPinned: false, needsWipe: false, hurriedAt: Infinity }, 0, now);
}

/** An input that does not fit the stage, such as the exit of a server that is being stopped, changes nothing. */
export function stepLife(life: Life, input: LifeInput, policy: RestartPolicy, now: number): Transition {
  const { stage } = life;
  const unchanged: Transition = [life, []];
  const isEnding = endingOf(life) !== undefined;

  function crash(run: { since: number; restarts: number }, exitCode: number | null, failure: Failure): Transition {
    const retry = decideRestart(policy, { exitCode, uptimeMs: now - run.since, restarts: run.restarts });
    return retry === undefined ? fail(life, failure, now) : stop(life, { type: "retry", ...retry }, now);
  }

  switch (input.op) {
    case "hold": {
      const others = life.holders.filter(({ id }) => id !== input.holder.id);
      return isEnding ? unchanged : [{ ...life, holders: [...others, input.holder] }, []];
    }
    case "pin":
      return [{ ...life, isPinned: true }, []];
    case "release":
      return release(life, [input.id], now);
    case "holders-checked":
      return dropDeadHolders(life, input.dead, now);
    case "stop":
      return interrupt(life, { type: "stop", by: input.by }, now);
    case "hurry":
      return [{ ...life, hurriedAt: now }, []];
    case "restart":
      // A plain restart that arrives during a reset must not cancel the wipe.
      return interrupt({ ...life, needsWipe: life.needsWipe || input.wipe }, { type: "restart" }, now);
    case "wiped":
      return [{ ...life, needsWipe: false }, []];
    case "started":
    case "start-failed":
      if (stage.name === "canceling") return stop(life, stage.next, now);
      if (stage.name !== "starting") return unchanged;
      if (!("failure" in input)) return [{ ...life, stage: { ...stage, name: "ready" } }, [record("service.ready")]];
      // The restart policy is for a service that has been ready. A first start that fails is not tried again.
      return stage.restarts === 0 ? fail(life, input.failure, now) : crash(stage, null, input.failure);
    case "exited": {
      if (stage.name !== "ready") return unchanged;
      const { exitCode, failure } = input;
      return after([{ type: "record", event: "service.exited", exitCode }], crash(stage, exitCode, failure));
    }
    case "network-lost":
      return stage.name === "ready" ? fail(life, input.failure, now) : unchanged;
    case "stopped":
    case "stop-failed":
      if (stage.name !== "stopping") return unchanged;
      // If a stop fails, try once more, to end the processes that the first attempt did not reach.
      if ("failure" in input && stage.next.type !== "fail") return fail(life, input.failure, now);
      return proceed(life, stage.next, now);
    case "pause-ended":
      return stage.name === "pausing" ? start(life, stage.restarts, now) : unchanged;
  }
}
