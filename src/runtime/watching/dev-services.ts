import { existsSync } from "node:fs";
import type { ServiceSummary } from "../../kernel/services/summary.js";
import { asUserError } from "../../model/errors.js";
import { withNeeds } from "../../model/start-order.js";
import type { ActiveRun } from "../runs/active-run.js";
import { askKeeper } from "../services/client/connection.js";
import { keeperFile } from "../services/files.js";
import { undeclaredPortWarnings } from "../services/health.js";
import { ServiceHolds, wasStopped } from "../services/holds.js";
import { portsOf, select } from "../services/selection.js";
import { summaryOf } from "../services/summary.js";
import { serviceDirOf } from "../state/paths.js";
import { publicUrlOf } from "../workspace/public-urls.js";
import type { Workspace } from "../workspace/workspace.js";

/** How long after its start a service is looked at for undeclared ports. Some open one only on the first request. */
const PORT_CHECKS_MS = [0, 1000, 5000, 20_000, 60_000];

/** The services of one `dev`, which goes on when the user stops one, and takes it up again when it is started. */
export class DevServices {
  private readonly run: ActiveRun;
  private readonly workspace: Workspace;
  private readonly isWatching: boolean;
  private readonly holds: ServiceHolds;
  private readonly stopped = new Set<string>();
  private readonly timers = new Set<NodeJS.Timeout>();
  private lastError = "";
  private isClosed = false;

  constructor(run: ActiveRun, workspace: Workspace, isWatching: boolean) {
    this.run = run;
    this.workspace = workspace;
    this.isWatching = isWatching;
    this.holds = new ServiceHolds(workspace, run.session.entry, run.observer, (name, error) => this.lose(name, error));
  }

  /** Describes each service as it is, or as it will be once it has started. */
  describe(): Promise<ServiceSummary[]> {
    const { workspace } = this;
    const describe = async (name: string): Promise<ServiceSummary> => {
      const now = await summaryOf(workspace, name);
      if (now.status !== "down" && now.status !== "failed") return now;
      const ports = portsOf(workspace, select(workspace, name));
      return { name, status: "starting", ports, url: publicUrlOf(workspace, name) ?? null, detail: "" };
    };
    return Promise.all(this.run.plan.services.toSorted().map(describe));
  }

  /** False if the user has stopped the service, or one that it needs. */
  isWanted(name: string): boolean {
    return !withNeeds(this.workspace.assets.model.services, [name]).some((one) => this.stopped.has(one));
  }

  async startAll(): Promise<void> {
    const { plan, observer } = this.run;
    this.lastError = "";
    const started = await Promise.all(plan.services.map((name) => this.isWanted(name) && this.start(name)));
    if (started.every(Boolean)) observer.note("OK", "all services are ready; Ctrl-C stops them");
  }

  /** Takes up the stopped services that somebody has started again. */
  async rejoin(): Promise<void> {
    for (const name of this.stopped) {
      const folder = serviceDirOf(this.workspace.context, name);
      if (!existsSync(keeperFile(folder, "socket"))) continue;
      const state = await askKeeper(folder, { op: "status" });
      // A hold would keep the service up after `svc <service> run`, which leaves it as it was before.
      if (state?.phase !== "ready" || state.isInTerminal) continue;
      this.stopped.delete(name);
      void this.start(name);
    }
  }

  close(): Promise<void> {
    this.isClosed = true;
    this.timers.forEach(clearTimeout);
    return this.holds.close();
  }

  private async start(name: string): Promise<boolean> {
    try {
      await this.holds.acquire(name);
    } catch (error) {
      this.lose(name, error);
      return false;
    }
    for (const ms of this.isClosed ? [] : PORT_CHECKS_MS) {
      const timer = setTimeout(() => (this.timers.delete(timer), void this.warnOfPorts(name)), ms);
      this.timers.add(timer);
    }
    return true;
  }

  private async warnOfPorts(name: string): Promise<void> {
    const warnings = await undeclaredPortWarnings(this.workspace, name).catch(() => []);
    for (const warning of this.isClosed ? [] : warnings) this.run.sayOnce("WARN", warning);
  }

  private lose(name: string, error: unknown): void {
    const { observer } = this.run;
    if (this.isClosed) return;
    if (error === undefined || wasStopped(error)) {
      if (!this.stopped.has(name))
        observer.note(
          "INFO",
          `service ${name} is stopped, and the rest go on. \`nixfied svc ${name} start\` brings it back.`,
        );
      return void this.stopped.add(name);
    }
    const { services } = this.workspace.assets.model;
    const { message } = asUserError(error);
    if (message === this.lastError) return;
    // A watched service's failure does not end `dev`, because the next edit may fix it.
    const isWatched = this.isWatching && withNeeds(services, [name]).some((one) => services[one]?.watch.length);
    if (!isWatched) return this.run.fault(error);
    observer.note("ERROR", (this.lastError = message));
    observer.note("INFO", `service ${name} starts again when its files change`);
  }
}
