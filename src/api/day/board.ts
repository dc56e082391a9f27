// All that the page of `ui` shows, and what its buttons do.
import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { waitsFor } from "../../kernel/runs/queue.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { failure, preconditionError } from "../../model/errors.js";
import { liveTickets } from "../../runtime/queue/tickets.js";
import { RegistryReader } from "../../runtime/registry/reader.js";
import { readFocus } from "../../runtime/state/focus.js";
import { liveDirOf } from "../../runtime/state/live.js";
import { allProjects, checkoutsDirOf, queueFileOf, stateRootFor } from "../../runtime/state/paths.js";
import type { RunningControls } from "../controls.js";
import type { CheckoutOverview, QueuedRun } from "../data.js";
import { ProjectLoader, type Caller } from "../project/loader.js";
import { failedUnitLines } from "../runs/failed-units.js";
import { changeService } from "../services/lifecycle.js";
import { focusOn } from "../slots/focus.js";
import { bringDown } from "./down.js";
import { placedOverviewOf } from "./overview.js";
import { bringUp } from "./up.js";

export interface BoardRow extends CheckoutOverview {
  hasFocus: boolean;
  /** The latest run that has ended. */
  lastRun: Pick<RunRecord, "runId" | "target" | "status" | "startedAt" | "durationMs"> | undefined;
}

export interface Board {
  rows: BoardRow[];
  queue: (QueuedRun & { isWaiting: boolean })[];
}

/** Lists the checkouts of all projects, and the queue. It changes nothing, and reads no declaration. */
export async function readBoard({ env }: Caller): Promise<Board> {
  const stateRoot = stateRootFor(env);
  const rows = (await placedOverviewOf(allProjects(stateRoot))).map(({ overview, project, checkoutDir }): BoardRow => {
    const registry = new RegistryReader(join(checkoutDir, "registry"));
    const records = registry.recentRuns(overview.runs.length + 1).map((run) => registry.settled(run).record);
    const lastRun = records.find(({ status }) => status !== "running");
    return { ...overview, hasFocus: readFocus(project)?.checkoutDir === checkoutDir, lastRun };
  });
  rows.sort((left, right) =>
    `${left.project} ${left.name}`.localeCompare(`${right.project} ${right.name}`, "en", { numeric: true }),
  );
  const tickets = liveTickets(stateRoot);
  const queue = tickets.map(({ runId, target, checkout }) => ({
    runId,
    target,
    checkout,
    isWaiting: waitsFor(tickets, runId).length > 0,
  }));
  return { rows, queue };
}

/** A cheap value that changes whenever a run or a service begins or ends, or a checkout comes or gets the focus. */
export function boardStamp({ env }: Caller): string {
  const stateRoot = stateRootFor(env);
  const projects = allProjects(stateRoot);
  const paths = projects.flatMap((project) => [project.projectDir, liveDirOf(project), checkoutsDirOf(project)]);
  const times = [queueFileOf(stateRoot), ...paths].map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs);
  return times.join();
}

/** Makes the loader for calls on a row's checkout and slot, whatever the caller's own folder and slot are. */
export async function loaderFor(outer: Caller, row: BoardRow): Promise<ProjectLoader> {
  const { project, path, services } = row;
  // A row in which all is down has only the slot that was used last, perhaps once. `up` then takes the default one.
  const { env, slot } = services.every(({ status }) => status === "down") ? { env: null, slot: null } : row;
  const own = Object.entries(outer.env).filter(([name]) => name !== "NIX_ENV" && name !== "PROJECT_ENV");
  const variables = { ...Object.fromEntries(own), ...(env !== null && { PROJECT_ENV: env }) };
  const caller: Caller = { ...outer, cwd: path, named: path, env: variables, isEmbedded: true };
  const loader = new ProjectLoader(caller);
  const { context, isUnleased } = await loader.openWorkspace({ readOnly: true });
  // A flake's runtime would run its own declaration in whatever folder it is given.
  if (basename(context.projectDir) !== project)
    throw preconditionError(`${path} does not declare the project "${project}" here. Run \`ui\` in that checkout.`);
  // A checkout that has lost its lease gets a new one, and its data follows.
  if (slot === null || slot === context.slot || isUnleased) return loader;
  return new ProjectLoader({ ...caller, env: { ...variables, NIX_ENV: String(slot) }, choosesSlot: true });
}

export const BOARD_ACTIONS = {
  async up(loader: ProjectLoader, controls: RunningControls): Promise<void> {
    const outcome = await bringUp(loader, [], controls);
    if (outcome.kind === "run-failed") throw outcome.error;
  },
  async down(loader: ProjectLoader): Promise<void> {
    const { refusal } = await bringDown(loader, { all: false });
    if (refusal !== undefined) throw refusal;
  },
  async restart(loader: ProjectLoader, controls: RunningControls, service: string): Promise<void> {
    const record = await changeService(await loader.openWorkspace(), service, { op: "restart" }, controls);
    if (record !== undefined && record.status !== "passed")
      throw failure(
        `service "${service}" was not restarted: run ${record.runId} is ${record.status}`,
        ...failedUnitLines(record),
      );
  },
  async focus(loader: ProjectLoader): Promise<void> {
    await focusOn(loader);
  },
};
