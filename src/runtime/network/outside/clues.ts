import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { processInfo, workingFolderOf } from "../../../host/processes/process-table.js";
import { folderIdentity } from "../../../host/trees/folder-identity.js";
import { isAnotherCheckout } from "../../../host/trees/other-checkouts.js";
import { slotOfCaller, tieOf, type ProcessOrigin, type SlotUser } from "../../../kernel/network/callers.js";
import { chooseOffer, isBrowserProcess, type Choice, type Names } from "../../../kernel/network/outside.js";
import { ALL_DECLARATION_FILES } from "../../../model/declaration-files.js";
import { readCheckoutRecord } from "../../state/checkout-record.js";
import { readFocus } from "../../state/focus.js";
import type { OutsideRoute } from "../route.js";

/** What a relay has found out about a caller of its own user that it cannot pass to a slot of the caller's. */
export interface Visitor {
  /**
   * `outsider` belongs to no slot. Any other may be part of a test, which must never reach a checkout's own data by
   * accident. So `stray` and `unseen` get only a checkout that they name, and `in-slot` gets none.
   */
  kind: "outsider" | "stray" | "unseen" | "in-slot";
  isBrowser: boolean;
  workingFolder?: string;
  /** For a browser that a checkout's service has opened, the state folder of that checkout. */
  openedFrom?: string;
}

export function visitorOf(holders: ProcessOrigin[][], users: SlotUser[], routes: OutsideRoute[]): Visitor {
  const pid = holders[0]?.[0]?.pid;
  const workingFolder = pid === undefined ? undefined : workingFolderOf(pid);
  if (pid === undefined || workingFolder === undefined) return { kind: "unseen", isBrowser: false };
  const isBrowser = isBrowserProcess(processInfo(pid)?.name ?? "");
  // A browser that `vite --open` has started bears that slot's mark, but has tabs on every checkout.
  const slot = isBrowser ? slotOfCaller(holders, users) : undefined;
  const openedFrom = routes.find(({ slotDir }) => slotDir === slot)?.checkoutDir;
  const kinds = { none: "outsider", stray: "stray", live: "in-slot" } as const;
  return { kind: openedFrom ? "outsider" : kinds[tieOf(holders, users)], isBrowser, workingFolder, openedFrom };
}

const PROJECT_MARKS = [...ALL_DECLARATION_FILES, "nixfied/project"];

function looksLikeCheckout(folder: string): boolean {
  try {
    return PROJECT_MARKS.some((name) => existsSync(join(folder, name))) || isAnotherCheckout(folder);
  } catch {
    return false; // A folder that cannot be read.
  }
}

/** Finds the nearest checkout at or above a folder. One that is down, or was never used, counts too. */
function checkoutAround(folder: string, routes: OutsideRoute[]): string | undefined {
  if (routes.some(({ checkout }) => checkout === folder) || looksLikeCheckout(folder)) return folder;
  return dirname(folder) === folder ? undefined : checkoutAround(dirname(folder), routes);
}

/**
 * Picks the routes of the checkout that is in this folder now. A route has the path at which its service was started, and
 * that checkout may since have moved or gone, and left the path to another.
 */
function routesOf(checkout: string, routes: OutsideRoute[]): OutsideRoute[] {
  const identity = folderIdentity(checkout);
  const isIts = (route: OutsideRoute): boolean => {
    const owner = readCheckoutRecord(route.checkoutDir)?.identity;
    if (route.checkout === checkout) return owner === undefined || owner === identity;
    // A bind mount shows one identity at two paths, which count as two checkouts.
    return owner !== undefined && owner === identity && folderIdentity(route.checkout) !== identity;
  };
  return routes.filter(isIts).map((route) => ({ ...route, checkout }));
}

export function focusAmong(routes: OutsideRoute[]): string | undefined {
  const projects = new Map(routes.map((route) => [route.projectDir, route]));
  const focuses = [...projects.values()].flatMap((project) => readFocus(project) ?? []);
  return focuses.sort((left, right) => right.since - left.since)[0]?.checkoutDir;
}

/** Gathers the clues to a visitor, and has the kernel choose. Files are read only if the names do not decide. */
export function chooseFor(
  visitor: Visitor,
  routes: OutsideRoute[],
  names: Names = {},
  isBrowser = visitor.isBrowser,
): Choice<OutsideRoute> {
  if (visitor.kind === "in-slot") return { why: "no-clue" };
  const byName = chooseOffer({ ...names, isBrowser }, routes);
  if ("wish" in byName || visitor.kind !== "outsider") return byName;
  const workingCheckout = visitor.workingFolder && checkoutAround(visitor.workingFolder, routes);
  const clues = { isBrowser, workingCheckout, fallback: visitor.openedFrom ?? focusAmong(routes) };
  return chooseOffer(clues, workingCheckout && !isBrowser ? routesOf(workingCheckout, routes) : routes);
}
