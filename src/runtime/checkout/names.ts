import { basename } from "node:path";
import { errorCode, namesIn } from "../../host/files.js";
import { withLockSync } from "../../host/processes/lock.js";
import { isCheckoutName, nameForCheckout } from "../../kernel/slots/checkout-names.js";
import { readCheckoutRecord, writeCheckoutRecord } from "../state/checkout-record.js";
import { checkoutDirNamed, checkoutsDirOf, projectLockOf, type CheckoutPaths } from "../state/paths.js";

export type NamedPaths = Pick<CheckoutPaths, "stateRoot" | "projectDir" | "checkout" | "checkoutDir">;

function storedName(checkoutDir: string): string | undefined {
  const name = readCheckoutRecord(checkoutDir)?.name;
  return isCheckoutName(name) ? name : undefined;
}

/** The checkout's name, or the one that it would get now. This writes nothing. */
export function checkoutNameOf(paths: NamedPaths): string {
  const others = (): string[] =>
    namesIn(checkoutsDirOf(paths)).flatMap((state) => storedName(checkoutDirNamed(paths, state)) ?? []);
  return storedName(paths.checkoutDir) ?? nameForCheckout(basename(paths.checkout), new Set(others()));
}

/** Gives the checkout its name for good, if it has none yet. */
export function settleName(paths: NamedPaths): void {
  if (storedName(paths.checkoutDir) !== undefined) return;
  try {
    withLockSync(projectLockOf(paths), () => {
      const record = readCheckoutRecord(paths.checkoutDir);
      if (record !== undefined) writeCheckoutRecord(paths.checkoutDir, { ...record, name: checkoutNameOf(paths) });
    });
  } catch (error) {
    // On a full or read-only disk, commands such as `stop-run` must still work. The next command tries again.
    if (errorCode(error) === undefined) throw error;
  }
}
