import { lstatSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { stampOf } from "../../host/content/file-states.js";
import { realPathOf } from "../../host/files.js";
import type { GitIgnored } from "../../host/trees/git-ignored.js";
import type { Globs } from "../../host/globs/globs.js";
import { isAnotherCheckout } from "../../host/trees/other-checkouts.js";
import { giveWay, isTurnOver } from "../../host/pace.js";
import type { SlotContext } from "../state/paths.js";

// A side file is one that git ignores, that no task has among its outputs, and that changed while a cached unit ran.

/** The most entries to look at in one ignored folder, the nearest first. */
const MAX_ENTRIES = 20_000;

export interface SideFileScan {
  context: SlotContext;
  ignored: GitIgnored;
  /** The outputs of every task. */
  outputs: Globs[];
  signal: AbortSignal;
}

export interface SideFiles {
  changed: string[];
  wasThere(path: string): boolean;
}

/** Installed packages are too many to look into, but tools keep their records in the dot folders beside them. */
function isPackage(path: string): boolean {
  const name = basename(path);
  const parent = basename(dirname(path));
  return parent === "site-packages" || (parent === "node_modules" && /^([^.]|\.(pnpm|store|bun)$)/.test(name));
}

async function stampPlace(scan: SideFileScan, place: string, stamps: Map<string, string>): Promise<void> {
  const { context, outputs, signal } = scan;
  const stateRoot = realPathOf(context.stateRoot);
  const queue = [place];
  for (const path of queue) {
    if (isTurnOver()) await giveWay(signal);
    const full = join(context.root, path);
    const isOutput = outputs.some((globs) => globs.negative.length === 0 && globs.find(path) !== undefined);
    if (isOutput || full === stateRoot || basename(path) === ".git") continue;
    try {
      const stats = lstatSync(full);
      if (!stats.isDirectory()) stamps.set(path, stampOf(stats));
      else if (isPackage(path)) stamps.set(path, `${stats.ino}:${stats.birthtimeMs}`);
      else if (path === "." || !isAnotherCheckout(full))
        for (const name of readdirSync(full).slice(0, MAX_ENTRIES - queue.length)) queue.push(join(path, name));
    } catch {
      // It has just been deleted, or is another user's, as a container's data often is.
    }
  }
}

async function stampIgnored(scan: SideFileScan): Promise<Map<string, string>> {
  const { root, checkout } = scan.context;
  const stamps = new Map<string, string>();
  // A copy has no git of its own to list its files.
  for (const place of root === checkout ? await scan.ignored.places() : ["."]) await stampPlace(scan, place, stamps);
  return stamps;
}

/** Notes the ignored files before a unit runs, and returns a function that lists its side files afterwards. */
export async function watchSideFiles(scan: SideFileScan): Promise<() => Promise<SideFiles>> {
  const before = await stampIgnored(scan);
  return async () => {
    const changed = [...(await stampIgnored(scan))].flatMap(([path, stamp]) =>
      stamp === before.get(path) || scan.outputs.some((globs) => globs.find(path)) ? [] : path,
    );
    return { changed: [...(await scan.ignored.among(changed))].sort(), wasThere: (path) => before.has(path) };
  };
}

/** Whether `outputs` has a `!` glob that takes nothing away from its other globs, and so only says that it is unwanted. */
export const isDisowned = (outputs: Globs, path: string): boolean =>
  outputs.excludes(path) && !outputs.positive.some((glob) => glob.matches(path));
