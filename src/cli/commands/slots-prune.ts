import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { realPathOf } from "../../host/files.js";
import { describeProcess } from "../../host/processes/liveness.js";
import { withLockSync } from "../../host/processes/lock.js";
import { folderBytes } from "../../host/trees/tree.js";
import { mayPrune, type Fate } from "../../kernel/slots/checkouts.js";
import { asUserError, preconditionError, usageError, UserError } from "../../model/errors.js";
import { shellQuote } from "../../model/shell-quote.js";
import { formatBytes } from "../../report/text.js";
import { trimStore, type Trimmed } from "../../runtime/cache/store.js";
import { assignState } from "../../runtime/checkout/claim.js";
import { checkoutPathsOf } from "../../runtime/checkout/open-checkout.js";
import { emptyTrash, moveToTrash, userOf } from "../../runtime/checkout/prune.js";
import { fatesOf, statesOf, type CheckoutState } from "../../runtime/checkout/survey.js";
import { keptRootsOf } from "../../runtime/ephemeral/roots.js";
import { enterState } from "../../runtime/state/enter.js";
import {
  allProjects,
  projectLockOf,
  stateNameFor,
  stateRootFor,
  type ProjectPaths,
} from "../../runtime/state/paths.js";
import type { Invocation } from "../invocation.js";

interface Listed {
  /** The checkout's path, or null if the state folder has no record of it. */
  checkout: string | null;
  stateDir: string;
  bytes: number;
}

type Kept = Listed & { reason: "moved" | "unknown" | "in-use"; detail: string };

const labelOf = ({ checkout, stateDir, bytes }: Listed): string => `${checkout ?? stateDir} (${formatBytes(bytes)})`;

function listed({ project, record, folder }: CheckoutState): Listed {
  const bytes = [folder, ...keptRootsOf(project, folder)].reduce((sum, path) => sum + folderBytes(path), 0);
  return { checkout: record?.path ?? null, stateDir: folder, bytes };
}

/**
 * Finds the state folders that a command-line path refers to. It may be a checkout's former path, or a state folder.
 */
function statesNamed(states: CheckoutState[], word: string): CheckoutState[] {
  const path = realPathOf(resolve(word));
  const found = states.filter(
    ({ record, name, folder }) =>
      realPathOf(folder) === path || (record === undefined ? name === stateNameFor(path) : record.path === path),
  );
  if (found.length === 0)
    throw usageError(
      `slots prune: no state belongs to ${path}. \`nixfied slots prune --dry-run\` lists what there is.`,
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
): Omit<Kept, keyof Listed> | undefined {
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

async function projectsToPrune(invocation: Invocation, isDry: boolean): Promise<ProjectPaths[]> {
  if (invocation.args.has("all")) {
    const projects = allProjects(stateRootFor(invocation.caller));
    projects.forEach(enterState);
    return projects;
  }
  return [isDry ? checkoutPathsOf(await invocation.placedProject(), invocation.caller) : await invocation.checkout()];
}

/** Trims each project's cache to its size limit. */
async function trimCaches(invocation: Invocation, projects: ProjectPaths[], isDry: boolean): Promise<Trimmed> {
  const limit = invocation.args.has("all") ? undefined : (await invocation.project()).assets.model.cache.maxBytes;
  const results = projects.map((project) => trimStore(project, limit, isDry));
  const [entries, bytes] = (["entries", "bytes"] as const).map((key) =>
    results.reduce((sum, one) => sum + one[key], 0),
  ) as [number, number];
  if (entries > 0)
    invocation.terminal.note(
      isDry ? "INFO" : "OK",
      `${isDry ? "would trim" : "trimmed"} the cache by ${formatBytes(bytes)}`,
    );
  return { entries, bytes };
}

/** `slots prune`: deletes the state of checkouts that are gone, or of those that `words` name. */
export async function prune(invocation: Invocation, words: string[]): Promise<number> {
  const { args, terminal } = invocation;
  const isDry = args.has("dry-run");
  const isNamed = words.length > 0;
  const projects = await projectsToPrune(invocation, isDry);
  const all = projects.flatMap(statesOf);
  const states = isNamed ? [...new Set(words.flatMap((word) => statesNamed(all, word)))] : all;
  const fates = fatesOf(states, invocation.notifier);
  if (isNamed && [...fates.values()].every(({ kind }) => kind === "present"))
    throw preconditionError(`${words.join(", ")} still exists, so its state is not deleted. Delete that folder first.`);
  const [pruned, kept]: [Listed[], Kept[]] = [[], []];
  for (const [state, fate] of fates) {
    if (fate.kind === "present") continue;
    const facts = listed(state);
    const why = whyKept(state, fate, isNamed, args.has("all") ? "--all " : "");
    if (fate.kind === "moved" && !isDry)
      withLockSync(projectLockOf(state.project), () => assignState(state.project, state.name, fate.to));
    if (why === undefined && (isDry || (await moveToTrash(state)))) pruned.push(facts);
    else kept.push({ ...facts, ...(why ?? { reason: "in-use", detail: "another command has just taken it" }) });
  }
  try {
    if (!isDry) for (const project of projects) await emptyTrash(project);
  } catch (error) {
    const { exitCode, lines } = asUserError(error);
    throw new UserError(exitCode, [...lines, "Not everything was deleted. To finish, run this command again."]);
  }
  for (const one of pruned)
    terminal.note(isDry ? "INFO" : "OK", `${isDry ? "would delete" : "deleted"} the state of ${labelOf(one)}`);
  for (const one of kept)
    terminal.note(one.reason === "moved" ? "INFO" : "WARN", `kept the state of ${labelOf(one)}: ${one.detail}`);
  const cache = await trimCaches(invocation, isNamed ? [] : projects, isDry);
  if (pruned.length + kept.length === 0) terminal.note("SKIP", "no checkout is gone");
  const ok = !isNamed || kept.length === 0;
  if (invocation.json) terminal.json({ ok, dryRun: isDry, pruned, kept, cache });
  return ok ? 0 : 3;
}
