import { earlierUsers, laterUser, type RunSoFar, type UnitProgress } from "../../kernel/cache/data.js";
import type { PlannedUnit } from "../../kernel/runs/plan.js";
import { readLedger, writeLedger, type Ledger } from "./history.js";
import type { KeyRequest } from "./unit-keys.js";

export interface ServiceData {
  /** Lists those of the services that keep data. */
  withData(names: string[]): Promise<string[]>;
  isExternal(name: string): boolean;
  /** Returns a mark that stays the same for as long as nothing touches a service's data, if there can be one. */
  markOf(name: string, signal?: AbortSignal): Promise<string | undefined>;
}

export interface DataRequest extends Pick<KeyRequest, "workspace" | "plan" | "hasFreshData"> {
  serviceData: ServiceData;
  progressOf(unit: PlannedUnit): UnitProgress;
}

/** Holds one run's cache hits to the rules about the services' data. */
export class DataRules {
  private readonly request: DataRequest;
  private readonly run: RunSoFar;
  /** The units that were the last to use the slot's own data. */
  private readonly lastUsers: { unit: PlannedUnit; key: string; withData: string[] }[] = [];

  constructor(request: DataRequest) {
    const { workspace, plan, progressOf } = request;
    this.request = request;
    this.run = { plan, tasks: workspace.assets.model.tasks, progressOf };
  }

  withData(unit: PlannedUnit): Promise<string[]> {
    return this.request.serviceData.withData(unit.services);
  }

  earlierUsers(withData: string[]): PlannedUnit[] {
    return earlierUsers(withData, this.run);
  }

  /** Throws the reason why the unit has to run, if to skip it could leave the data otherwise than to run it would. */
  async check(unit: PlannedUnit, key: string, withData: string[], ledger: Ledger, signal: AbortSignal): Promise<void> {
    const { serviceData, hasFreshData } = this.request;
    const user = laterUser(unit, withData, this.run);
    if (user !== undefined) throw new Error(`${user} may rely on what it does to a service's data`);
    for (const name of withData) {
      if (serviceData.isExternal(name)) throw new Error(`the data of the external service ${name} may have changed`);
      if (hasFreshData) continue;
      const mark = await serviceData.markOf(name, signal);
      if (mark === undefined) throw new Error(`the service ${name} is up, so its data may have changed`);
      if (ledger.data?.key !== key || ledger.data.marks[name] !== mark)
        throw new Error(`the data of the service ${name} is not as it left it`);
    }
  }

  /** Call when a unit's result has been stored. */
  notePass(unit: PlannedUnit, key: string, withData: string[]): void {
    if (this.request.hasFreshData || withData.length === 0) return;
    // Any other unit that has not ended may yet change the data, even one that began before this one.
    const progressOf = (other: PlannedUnit): UnitProgress =>
      this.run.progressOf(other) === "ended" ? "ended" : "waiting";
    if (laterUser(unit, withData, { ...this.run, progressOf }) === undefined)
      this.lastUsers.push({ unit, key, withData });
  }

  /** Call when the run has released its services, because a server's files change until it has stopped. */
  async saveMarks(): Promise<void> {
    const { workspace, serviceData } = this.request;
    for (const { unit, key, withData } of this.lastUsers) {
      const marks: [string, string][] = [];
      for (const name of withData) marks.push([name, (await serviceData.markOf(name)) ?? ""]);
      const data = { key, marks: Object.fromEntries(marks) };
      writeLedger(workspace.context, unit.taskId, { ...readLedger(workspace.context, unit.taskId), data });
    }
  }
}
