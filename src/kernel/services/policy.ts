import type { Assets } from "../../model/assets.js";
import { codedError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import type { Service } from "../../model/types.js";

const STEADY_MS = 60_000;

export interface Death {
  exitCode: number | null;
  uptimeMs: number;
  /** How many times in a row the service had been restarted before this exit. */
  restarts: number;
}

/** Decides whether a service that exited is restarted, and after what delay. A minute of uptime resets the count. */
export function decideRestart(
  { restart, maxRestarts }: Pick<Service, "restart" | "maxRestarts">,
  death: Death,
): { restarts: number; delayMs: number } | undefined {
  const restarts = death.uptimeMs >= STEADY_MS ? 0 : death.restarts;
  const isWanted = restart === "always" || (restart === "on-failure" && death.exitCode !== 0);
  return isWanted && restarts < maxRestarts
    ? { restarts: restarts + 1, delayMs: Math.min(100 * 2 ** restarts, 5000) }
    : undefined;
}

/** Returns the pause before the next probe. It is short at first, so that a quick start is noticed at once. */
export function probePauseMs(waitedMs: number): number {
  if (waitedMs < 500) return 5;
  return waitedMs < 10_000 ? 20 : 250;
}

export function checkServiceName({ model }: Assets, name: string): Service {
  const service = model.services[name];
  if (service !== undefined) return service;
  if (model.excluded.services.includes(name)) {
    throw codedError("unknown-service", `service "${name}" is not in the model: graph.excludedServices leaves it out`);
  }
  throw codedError("unknown-service", unknownName("service", name, Object.keys(model.services)));
}

export function checkSourceKey(name: string, service: Service, key: string | undefined): void {
  if (key === undefined || Object.hasOwn(service.sources, key)) return;
  throw codedError("unknown-source", `service "${name}": ${unknownName("source", key, Object.keys(service.sources))}`);
}
