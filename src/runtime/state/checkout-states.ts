import { namesIn } from "../../host/files.js";
import { folderIdentity } from "../../host/trees/folder-identity.js";
import { readCheckoutRecord, stateNameAt, type CheckoutRecord } from "./checkout-record.js";
import { checkoutDirNamed, checkoutsDirOf, type ProjectPaths } from "./paths.js";

/** One checkout's state folder. */
export interface CheckoutState {
  project: ProjectPaths;
  name: string;
  folder: string;
  record: CheckoutRecord | undefined;
}

export function statesOf(project: ProjectPaths): CheckoutState[] {
  return namesIn(checkoutsDirOf(project)).flatMap((name) => {
    const folder = checkoutDirNamed(project, name);
    return folderIdentity(folder) === undefined ? [] : { project, name, folder, record: readCheckoutRecord(folder) };
  });
}

/**
 * Whether the state's checkout still exists. A new checkout at the same path counts too, because it will inherit the
 * state at its first command.
 */
export function isPresent({ project, name }: CheckoutState, { path, identity }: CheckoutRecord): boolean {
  const there = folderIdentity(path);
  return there === identity || (there !== undefined && stateNameAt(project, path) === name);
}
