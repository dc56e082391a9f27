import { usageError } from "../../model/errors.js";
import type { Variables } from "../variables/environment.js";

/** What a test does to one service. `prepare` only puts the proxy in front of it that `cut` and `delay` need. */
export type Fault = { kind: "cut" | "pause" | "crash" | "heal" | "prepare" } | { kind: "delay"; ms: number };

export const FAULT_KINDS: Fault["kind"][] = ["cut", "delay", "pause", "crash", "heal", "prepare"];

const MAX_DELAY_MS = 3_600_000;

export const needsProxy = ({ kind }: Fault): boolean => kind === "cut" || kind === "delay" || kind === "prepare";

export function delayOf(ms: unknown): Fault {
  if (Number.isInteger(ms) && Number(ms) >= 0 && Number(ms) <= MAX_DELAY_MS) return { kind: "delay", ms: Number(ms) };
  throw usageError(`a delay is a whole number of milliseconds up to ${MAX_DELAY_MS}, not ${JSON.stringify(ms)}`);
}

/** Completes the sentence "the service …". */
export function describeFault(fault: Fault): string {
  if (fault.kind === "delay") return `answers ${fault.ms} ms late`;
  return {
    cut: "is cut off",
    pause: "is paused",
    crash: "has crashed",
    heal: "has recovered",
    prepare: "can be cut off or delayed without a restart",
  }[fault.kind];
}

/** How a service shows while a test has given it faults. Undefined if it has none. */
export function statusUnderFaults(
  faults: Fault[] = [],
): { status: "up" | "unhealthy" | "failed"; detail: string } | undefined {
  if (faults.length === 0) return undefined;
  const kinds = faults.map(({ kind }) => kind);
  const status = kinds.includes("crash") ? "failed" : kinds.every((kind) => kind === "delay") ? "up" : "unhealthy";
  return { status, detail: `it ${faults.map(describeFault).join(" and ")} on purpose` };
}

/**
 * Gives the variables of a server that moves to other ports, behind a proxy. A port counts where it is a whole value, or
 * follows a colon, an equals sign or a space. The address for browsers stays, since that leads through the proxy.
 */
export function withMovedPorts(variables: Variables, pairs: [number, number][]): Variables {
  const moves = new Map(pairs.map(([from, to]) => [String(from), String(to)]));
  const moved = (value: string): string =>
    value.replace(/(?<=^|[:= ])\d+(?![\w.@-])/g, (port) => moves.get(port) ?? port);
  const entries = Object.entries(variables);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, name.endsWith("_PUBLIC_URL") ? value : moved(value)]),
  );
}
