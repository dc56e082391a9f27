// `ps`. All but the caller's own checkout is read from the state folder and the keepers, so no other declaration is run.
import { existsSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { namesIn } from "../../host/files.js";
import { isOutOfReach } from "../../host/processes/liveness.js";
import { memoryOfTrees } from "../../host/processes/memory.js";
import { branchOf } from "../../host/trees/worktrees.js";
import { waitsFor } from "../../kernel/runs/queue.js";
import type { Slot } from "../../kernel/slots/slots.js";
import { asUserError } from "../../model/errors.js";
import { knownCheckouts, type KnownCheckout } from "../../runtime/checkout/find-named.js";
import { checkoutNameOf } from "../../runtime/checkout/names.js";
import { liveTickets } from "../../runtime/queue/tickets.js";
import { isPresent, statesOf } from "../../runtime/state/checkout-states.js";
import { probeByKeeper } from "../../runtime/services/health.js";
import { summaryFrom, withExternal } from "../../runtime/services/summary.js";
import { readLeases, stateNameOf } from "../../runtime/slots/lease-files.js";
import { liveEntries, type LiveEntry } from "../../runtime/state/live.js";
import {
  allProjects,
  serviceDirOf,
  servicesDirOf,
  stateRootFor,
  type ProjectPaths,
} from "../../runtime/state/paths.js";
import { refuseUntrusted } from "../../runtime/state/trust.js";
import { watcherPidIn } from "../../runtime/watching/slot-watcher.js";
import { activeServices, type Workspace } from "../../runtime/workspace/workspace.js";
import type { Notifier } from "../controls.js";
import type { CheckoutOverview, QueuedRun, ServiceSummary } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";

type Place = Slot & { slotDir: string };

/** One row, before its services are probed. */
interface Row {
  project: ProjectPaths;
  checkout: KnownCheckout;
  place: Place | undefined;
  entries: LiveEntry[];
  /** Present for the caller's own slot, whose declared services are known. */
  workspace?: Workspace;
}

function usedCheckouts(project: ProjectPaths): KnownCheckout[] {
  return statesOf(project).flatMap((state) => {
    const { record, folder: checkoutDir } = state;
    if (record === undefined || !isPresent(state, record)) return [];
    const { path } = record;
    return {
      name: checkoutNameOf({ ...project, checkout: path, checkoutDir }),
      path,
      branch: branchOf(path),
      checkoutDir,
    };
  });
}

/** The slots in which a checkout has data, the one that was changed last first. */
function usedPlaces(checkoutDir: string): Place[] {
  const changedAt = ({ slotDir }: Place): number => statSync(slotDir, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return namesIn(join(checkoutDir, "slots"))
    .flatMap((name) => {
      const [, env, slot] = /^(.+)-(\d+)$/.exec(name) ?? [];
      return env === undefined ? [] : { env, slot: Number(slot), slotDir: join(checkoutDir, "slots", name) };
    })
    .sort((left, right) => changedAt(right) - changedAt(left));
}

/** A checkout has one row, and one more for each further slot in which services run on its own data. */
function rowsOf(
  project: ProjectPaths,
  checkout: KnownCheckout,
  all: LiveEntry[],
  leased: number | undefined,
  own: Workspace | undefined,
): Row[] {
  const entries = all.filter(({ context }) => basename(context.checkoutDir) === basename(checkout.checkoutDir));
  const contexts = entries
    .filter(({ kind, context }) => kind === "service" && context.ephemeralRoot === null)
    .map(({ context }) => context);
  const rank = ({ slotDir, publicAddress }: LiveEntry["context"]): number =>
    slotDir === own?.context.slotDir ? 0 : publicAddress?.outsidePorts ? 1 : publicAddress?.isDefaultSlot ? 2 : 3;
  contexts.sort((left, right) => rank(left) - rank(right) || left.slotDir.localeCompare(right.slotDir));
  const running: Place[] = [...new Map(contexts.map((context) => [context.slotDir, context])).values()];
  const isOwn = own?.context.checkoutDir === checkout.checkoutDir;
  const idlePlace = (): Place | undefined => {
    if (isOwn) return own.isUnleased ? undefined : own.context;
    const used = usedPlaces(checkout.checkoutDir).filter(({ slot }) => slot === (leased ?? slot));
    return used.find(({ env }) => env === own?.context.env) ?? used[0];
  };
  const [first = idlePlace(), ...further] = running;
  const isIn = (place: Place, entry: LiveEntry): boolean => entry.context.slotDir === place.slotDir;
  const row = (place: Place | undefined, its: LiveEntry[]): Row => {
    const isOwnSlot = isOwn && (place === undefined || place.slotDir === own.context.slotDir);
    return { project, checkout, place, entries: its, workspace: isOwnSlot ? own : undefined };
  };
  return [
    row(
      first,
      entries.filter((entry) => !further.some((place) => isIn(place, entry))),
    ),
    ...further.map((place) =>
      row(
        place,
        entries.filter((entry) => isIn(place, entry)),
      ),
    ),
  ];
}

async function probed(name: string, folder: string, isLive: boolean): Promise<ServiceSummary> {
  try {
    return summaryFrom(name, folder, isLive ? await probeByKeeper(folder, ["health"]) : undefined);
  } catch (error) {
    return { name, status: "unknown", ports: {}, url: null, detail: asUserError(error).message };
  }
}

/** Lists the services that run, and of those that do not, the declared ones or else those that have ever run. */
async function servicesOf({ place, entries, workspace }: Row): Promise<ServiceSummary[]> {
  const live = entries
    .filter(({ kind, context }) => kind === "service" && context.slotDir === place?.slotDir)
    .map(({ label }) => label);
  const known = workspace ? activeServices(workspace) : place ? namesIn(servicesDirOf(place)) : [];
  const folders = place ?? workspace?.context;
  const summaries = [...new Set([...live, ...known])]
    .sort()
    .map((name) => probed(name, serviceDirOf(folders as Place, name), live.includes(name)));
  return (await Promise.all(summaries)).map((summary) => (workspace ? withExternal(workspace, summary) : summary));
}

/** The processes from which all of a row's descend. A program that only calls the API is not one of them. */
function rootsOf({ place, entries }: Row): number[] {
  const owners = entries.filter(({ process, isEmbedded }) => !isEmbedded && !isOutOfReach(process));
  return [...owners.map(({ process }) => process.pid), ...[(place && watcherPidIn(place.slotDir)) ?? []].flat()];
}

function rowsOfProject(project: ProjectPaths, own: Workspace | undefined): Row[] {
  const entries = liveEntries(project);
  const leases = readLeases(project);
  const checkouts = own === undefined ? usedCheckouts(project) : knownCheckouts(own.context);
  // A checkout that has been deleted may still have something running.
  for (const { context } of entries) {
    const { checkoutDir, checkout: path } = context;
    if (!checkouts.some((known) => basename(known.checkoutDir) === basename(checkoutDir)))
      checkouts.push({ name: checkoutNameOf(context), path, branch: null, checkoutDir });
  }
  return checkouts
    .sort((left, right) => (left.name < right.name ? -1 : 1))
    .flatMap((checkout) => {
      const leased = leases.find((lease) => stateNameOf(lease) === basename(checkout.checkoutDir))?.slot;
      return rowsOf(project, checkout, entries, leased, own);
    });
}

function warnIfGone({ checkout: { name, path }, entries }: Row, { note }: Notifier): void {
  // A sandbox may have the checkout at a path that does not exist here.
  if (entries.length === 0 || existsSync(path) || entries.some(({ process }) => isOutOfReach(process))) return;
  note(
    "WARN",
    `${name} is still up, but is no longer at ${path}. If it was deleted, \`down\` in another checkout stops it, and so does \`ui\`.`,
  );
}

async function describeRows(rows: Row[], own: Workspace | undefined): Promise<CheckoutOverview[]> {
  const probing = Promise.all(rows.map(servicesOf));
  const memory = memoryOfTrees(rows.map(rootsOf));
  const services = await probing;
  const tickets = rows[0] === undefined ? [] : liveTickets(rows[0].project.stateRoot);
  const placeOf = (id: string): { waitsFor?: QueuedRun[] } =>
    tickets.some(({ runId }) => runId === id)
      ? { waitsFor: waitsFor(tickets, id).map(({ runId, target, checkout }) => ({ runId, target, checkout })) }
      : {};
  return rows.map(({ project, checkout: { name, path, branch, checkoutDir }, place, entries }, at) => ({
    project:
      project.projectDir === own?.context.projectDir ? own.assets.model.project.id : basename(project.projectDir),
    name,
    path,
    branch,
    isCurrent: checkoutDir === own?.context.checkoutDir,
    env: place?.env ?? null,
    slot: place?.slot ?? null,
    memoryBytes: memory[at] as number,
    services: services[at] as ServiceSummary[],
    runs: entries
      .filter(({ kind }) => kind === "run")
      .map(({ id, label, context: { env, slot } }) => ({ runId: id, target: label, env, slot, ...placeOf(id) })),
  }));
}

/** Lists the checkouts of these projects from their state alone, each with the place of that state. */
export async function placedOverviewOf(
  projects: ProjectPaths[],
): Promise<{ overview: CheckoutOverview; project: ProjectPaths; checkoutDir: string }[]> {
  projects.forEach((project) => refuseUntrusted(project));
  const rows = projects.flatMap((project) => rowsOfProject(project, undefined));
  const overviews = await describeRows(rows, undefined);
  return rows.map(({ project, checkout: { checkoutDir } }, at) => ({
    overview: overviews[at] as CheckoutOverview,
    project,
    checkoutDir,
  }));
}

/** Lists the project's checkouts, or with `all` those of every project, and what runs in them. It changes nothing. */
export async function overviewOf(
  loader: ProjectLoader,
  { all, warns = true }: { all: boolean; warns?: boolean },
): Promise<CheckoutOverview[]> {
  const isInProject = !all || (await loader.openProjectIfAny()) !== undefined;
  const own = isInProject ? await loader.openWorkspace({ readOnly: true }) : undefined;
  const others = (all ? allProjects(own?.context.stateRoot ?? stateRootFor(loader.caller.env)) : []).filter(
    ({ projectDir }) => projectDir !== own?.context.projectDir,
  );
  others.forEach((project) => refuseUntrusted(project));
  const rows = [
    ...(own === undefined ? [] : rowsOfProject(own.context, own)),
    ...others.flatMap((project) => rowsOfProject(project, undefined)),
  ];
  if (warns) for (const row of rows) warnIfGone(row, loader.caller.notifier);
  return describeRows(rows, own);
}
