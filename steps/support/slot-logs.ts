import { readIfPresent } from "../../src/host/files.js";
import { LogFollower, olderHalfOf } from "../../src/host/logs/bounded-log.js";
import type { SlotDescription } from "../../src/model/slot-description.js";

/** One service's log, of which a scenario sees the start-up and its own part. */
class ScenarioLog {
  readonly ofStartUp: string;
  private readonly follower: LogFollower;
  private chunks: Buffer[] = [];

  constructor(file: string) {
    this.follower = new LogFollower(file, "end");
    this.ofStartUp = (readIfPresent(olderHalfOf(file)) ?? "") + (readIfPresent(file) ?? "");
  }

  get ofScenario(): string {
    for (let chunk = this.follower.next(); chunk !== undefined; chunk = this.follower.next()) this.chunks.push(chunk);
    return Buffer.concat(this.chunks).toString();
  }

  forget(): void {
    while (this.follower.next() !== undefined);
    this.chunks = [];
  }

  close(): void {
    this.follower.close();
  }
}

// Each of cucumber's workers is a process with one slot, so this state is per worker.
let logs = new Map<string, ScenarioLog>();

/** Begins to follow the logs of a slot that has just been opened. Without one, it only closes the earlier slot's. */
export function followLogs(description?: SlotDescription): void {
  for (const log of logs.values()) log.close();
  const services = Object.entries(description?.services ?? {});
  logs = new Map(services.flatMap(([name, { log }]) => (log === undefined ? [] : [[name, new ScenarioLog(log)]])));
}

export function beginScenarioLogs(): void {
  for (const log of logs.values()) log.forget();
}

/** Undefined in a scenario that makes its own project, and with a runtime that does not name its logs' files. */
export const scenarioLogOf = (service: string): Pick<ScenarioLog, "ofStartUp" | "ofScenario"> | undefined =>
  logs.get(service);
