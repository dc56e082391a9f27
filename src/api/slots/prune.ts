import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { realPathOf } from "../../host/files.js";
import { describeProcess } from "../../host/processes/liveness.js";
import { withLockSync } from "../../host/processes/lock.js";
import { folderBytes } from "../../host/trees/tree.js";
import { branchOf } from "../../host/trees/worktrees.js";
import { mayPrune, type Fate } from "../../kernel/slots/checkouts.js";
import { asUserError, codedError, preconditionError, usageError, UserError } from "../../model/errors.js";
import { shellQuote } from "../../model/shell-quote.js";
import { trimStore, type Trimmed } from "../../runtime/cache/store.js";
import { assignState } from "../../runtime/checkout/claim.js";
import { checkoutPathsOf } from "../../runtime/checkout/open-checkout.js";
import { emptyTrash, moveToTrash, userOf } from "../../runtime/checkout/prune.js";
import { fatesOf } from "../../runtime/checkout/survey.js";
import { isPresent, statesOf, type CheckoutState } from "../../runtime/state/checkout-states.js";
import { lastBranchOf } from "../../runtime/checkout/worktree-trace.js";
import { keptRootsOf } from "../../runtime/ephemeral/roots.js";
import { enterState } from "../../runtime/state/enter.js";
import {
  allProjects,
  projectLockOf,
  stateNameFor,
  stateRootFor,
  type ProjectPaths,
} from "../../runtime/state/paths.js";
import type { ProjectLoader } from "../project/loader.js";

export interface ListedState {
  /** The checkout's path, or null if the state folder has no record of it. */
  checkout: string | null;
  stateDir: string;
  bytes: number;
}

type KeptState = ListedState & { reason: "moved" | "unknown" | "in-use"; detail: string };

export interface PruneResult {
  /** False if a state that the caller named was kept. */
  ok: boolean;
  dryRun: boolean;
  pruned: ListedState[];
  kept: KeptState[];
  cache: Trimmed;
}

function listed({ project, record, folder }: CheckoutState): ListedState {
  const bytes = [folder, ...keptRootsOf(project, folder)].reduce((sum, path) => sum + folderBytes(path), 0);
  return { checkout: record?.path ?? null, stateDir: folder, bytes };
}

/** Finds the state that has this name or branch. Of a checkout that is gone, the branch at its last command counts. */
function stateCalled(states: CheckoutState[], word: string): CheckoutState[] {
  const found = states.filter((state) => {
    const { record, folder } = state;
    if (record === undefined) return false;
    return [record.name, isPresent(state, record) ? branchOf(record.path) : lastBranchOf(folder)].includes(word);
  });
  if (found.length < 2) return found;
  const places = found.map(({ record }) => record?.path).join(" and ");
  throw codedError("unknown-checkout", `slots prune: ${JSON.stringify(word)} fits ${places}. Give one of those paths.`);
}

/** Finds the state folders that a word refers to: a checkout's former path, its state folder, its name or its branch. */
function statesNamed(states: CheckoutState[], word: string, cwd: string): CheckoutState[] {
  const path = realPathOf(resolve(cwd, word));
  const atPath = states.filter(
    ({ record, name, folder }) =>
      realPathOf(folder) === path || (record === undefined ? name === stateNameFor(path) : record.path === path),
  );
  const found = atPath.length > 0 ? atPath : stateCalled(states, word);
  if (found.length === 0)
    throw usageError(
      `slots prune: no state belongs to ${word.includes("/") ? path : word}. \`nixfied slots prune --dry-run\` lists what there is.`,
    );
  if (existsSync(path) && found.some(({ record, name }) => record === undefined && name === stateNameFor(path)))
    throw preconditionError(`${path} still exists, so its state is not deleted. Delete that folder first.`);
  return found;
}

function whyKept(
  state: CheckoutState,
  fate: Fate,
  isNamed: boolean,
  flags: string,
): Omit<KeptState, keyof ListedState> | undefined {
  if (fate.kind === "moved") return { reason: "moved", detail: `it was moved to ${fate.to}` };
  if (fate.kind === "unknown" && !mayPrune(fate, isNamed)) {
    const command = `nixfied slots prune ${flags}${shellQuote(state.record?.path ?? state.folder)}`;
    return { reason: "unknown", detail: `${fate.why}. If the checkout is gone for good: \`${command}\`` };
  }
  const user = userOf(state);
  if (user === undefined) return undefined;
  const name = user.kind === "run" ? `run ${user.id}` : `service "${user.label}"`;
  return { reason: "in-use", detail: `${name} (${describeProcess(user.process)}) is still using it` };
}

async function projectsToPrune(loader: ProjectLoader, inAllProjects: boolean): Promise<ProjectPaths[]> {
  const { env, isDry } = loader.caller;
  if (inAllProjects) {
    const projects = allProjects(stateRootFor(env));
    projects.forEach(enterState);
    return projects;
  }
  return [isDry ? checkoutPathsOf(await loader.openPlacedProject(), env) : await loader.openCheckout()];
}

/** Trims each project's cache to the limit, or without one to the limit that the cache has on record. */
function trimCaches(projects: ProjectPaths[], limit: number | undefined, isDry: boolean): Trimmed {
  const results = projects.map((project) => trimStore(project, limit, isDry));
  return {
    entries: results.reduce((sum, { entries }) => sum + entries, 0),
    bytes: results.reduce((sum, { bytes }) => sum + bytes, 0),
  };
}

/** Deletes the state of checkouts that are gone, or of those that `paths` name. */
export async function pruneStates(
  loader: ProjectLoader,
  { paths, inAllProjects }: { paths: string[]; inAllProjects: boolean },
): Promise<PruneResult> {
  const { cwd, isDry = false, notifier } = loader.caller;
  const isNamed = paths.length > 0;
  const projects = await projectsToPrune(loader, inAllProjects);
  const all = projects.flatMap(statesOf);
  const states = isNamed ? [...new Set(paths.flatMap((path) => statesNamed(all, path, cwd)))] : all;
  const fates = fatesOf(states, notifier);
  if (isNamed && [...fates.values()].every(({ kind }) => kind === "present"))
    throw preconditionError(`${paths.join(", ")} still exists, so its state is not deleted. Delete that folder first.`);
  const pruned: ListedState[] = [];
  const kept: KeptState[] = [];
  for (const [state, fate] of fates) {
    if (fate.kind === "present") continue;
    const facts = listed(state);
    const why = whyKept(state, fate, isNamed, inAllProjects ? "--all " : "");
    if (fate.kind === "moved" && !isDry)
      withLockSync(projectLockOf(state.project), () => assignState(state.project, state.name, fate.to));
    if (why === undefined && (isDry || (await moveToTrash(state)))) pruned.push(facts);
    else kept.push({ ...facts, ...(why ?? { reason: "in-use", detail: "another command has just taken it" }) });
  }
  try {
    if (!isDry) for (const project of projects) await emptyTrash(project);
  } catch (error) {
    const { exitCode, lines, code } = asUserError(error);
    throw new UserError(exitCode, [...lines, "Not everything was deleted. To finish, run this command again."], code);
  }
  const limit = inAllProjects ? undefined : (await loader.assets()).model.cache.maxBytes;
  const cache = trimCaches(isNamed ? [] : projects, limit, isDry);
  return { ok: !isNamed || kept.length === 0, dryRun: isDry, pruned, kept, cache };
}
