import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { realPathOf } from "../../host/files.js";
import { branchOf, worktreesOf } from "../../host/trees/worktrees.js";
import { codedError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { findState } from "../state/checkout-record.js";
import { checkoutDirNamed, type CheckoutPaths } from "../state/paths.js";
import { checkoutNameOf } from "./names.js";
import { isPresent, statesOf } from "../state/checkout-states.js";

export interface KnownCheckout {
  name: string;
  path: string;
  branch: string | null;
  /** Its state folder, which does not exist before the first command in it. */
  checkoutDir: string;
}

/** Lists the project's checkouts that still exist: those that Nixfied was used in, and this repository's other worktrees. */
export function knownCheckouts(paths: CheckoutPaths): KnownCheckout[] {
  const used = statesOf(paths).flatMap((state) =>
    state.record && isPresent(state, state.record) ? state.record.path : [],
  );
  const { main, linked } = worktreesOf(paths.checkout);
  const all = new Set([paths.checkout, ...used, ...[main ?? [], linked].flat().filter(existsSync)]);
  return [...all].map((path) => {
    const checkoutDir = checkoutDirNamed(paths, findState(paths, path).name);
    return {
      name: checkoutNameOf({ ...paths, checkout: path, checkoutDir }),
      path,
      branch: branchOf(path),
      checkoutDir,
    };
  });
}

/** Picks the checkout that a name, a path or a branch stands for. Exits 2 if it fits more than one. */
export function checkoutNamed(all: KnownCheckout[], word: string, cwd: string): KnownCheckout | undefined {
  const place = realPathOf(resolve(cwd, word));
  const [found, ...others] = all.filter(({ name, path, branch }) => name === word || path === place || branch === word);
  if (found === undefined || others.length === 0) return found;
  const places = [found, ...others].map(({ path }) => path).join(" and ");
  throw codedError("unknown-checkout", `${JSON.stringify(word)} fits ${places}. Give one of those paths.`);
}

/** Finds the checkout that a name, a path or a branch stands for. Exits 2 if it fits none, or more than one. */
export function findNamedCheckout(paths: CheckoutPaths, word: string, cwd: string): KnownCheckout {
  const all = knownCheckouts(paths);
  const found = checkoutNamed(all, word, cwd);
  if (found !== undefined) return found;
  const words = new Set(all.flatMap(({ name, branch }) => [name, branch ?? name]));
  throw codedError("unknown-checkout", unknownName("checkout", word, [...words]));
}
