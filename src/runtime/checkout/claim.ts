import { join } from "node:path";
import { namesIn } from "../../host/files.js";
import { withLockSync } from "../../host/processes/lock.js";
import type { StateChoice } from "../../kernel/slots/checkouts.js";
import type { Notifier } from "../observer.js";
import { readLeases, stateNameOf, writeLease } from "../slots/lease-files.js";
import { findState, register } from "../state/checkout-record.js";
import { checkoutDirNamed, projectLockOf, type ProjectPaths } from "../state/paths.js";

/** Assigns a state folder and its lease to the checkout at this path. The caller must hold the project's lock. */
export function assignState(project: ProjectPaths, name: string, checkout: string): void {
  for (const lease of readLeases(project))
    if (stateNameOf(lease) === name) writeLease(project, { ...lease, checkout, state: name });
  register(project, name, checkout);
}

/**
 * Records a checkout that is new or has moved. It tells the user if data has followed a move, or was inherited from an
 * earlier checkout at the same path.
 */
export function claimState(project: ProjectPaths, checkout: string, notifier: Notifier): StateChoice {
  const choice = withLockSync(projectLockOf(project), () => {
    const current = findState(project, checkout);
    if (current.kind === "new" && current.displaced !== undefined)
      assignState(project, current.displaced.name, current.displaced.path);
    if (current.kind !== "known") assignState(project, current.name, checkout);
    return current;
  });
  if (choice.kind === "moved")
    notifier.note("INFO", `this checkout was moved from ${choice.from}, and keeps its data, runs and lease`);
  if (choice.kind === "new" && choice.displaced !== undefined)
    notifier.note(
      "INFO",
      `the earlier checkout at this path is now ${choice.displaced.path}, and its data went with it`,
    );
  if (choice.kind === "inherited" && namesIn(join(checkoutDirNamed(project, choice.name), "slots")).length > 0) {
    notifier.note(
      "WARN",
      `${checkout} is a new checkout, and keeps the data of the earlier one at this path. To empty a service: \`nixfied svc <service> reset\``,
    );
  }
  return choice;
}
