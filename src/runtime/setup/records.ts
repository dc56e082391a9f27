// What `setup` has finished. Each step has a file of its own, written once the step is whole, so a kill costs one step.
import { join } from "node:path";
import { readJson, writeAtomically } from "../../host/files.js";
import { folderIdentity } from "../../host/trees/folder-identity.js";
import { fileNameFor } from "../../model/names.js";
import { serviceDirOf, type CheckoutPaths, type SlotContext } from "../state/paths.js";

interface Stamp {
  version: 1;
  /** The identity of the checkout's folder. A new checkout at a deleted one's path inherits its state, but no file. */
  checkout?: string;
}

type Folder = Pick<CheckoutPaths, "checkoutDir">;

export const setupLockOf = ({ checkoutDir }: Folder): string => join(checkoutDir, "setup", "lock");
export const copyRecordOf = ({ checkoutDir }: Folder): string => join(checkoutDir, "setup", "copy.json");
export const cloneRecordOf = (context: SlotContext, service: string): string =>
  join(serviceDirOf(context, service), "setup.json");
/** `folder` is the checkout's state, or for a task that works on a slot's data that slot's, which the data follows. */
export const taskRecordOf = (folder: string, id: string): string =>
  join(folder, "setup", "tasks", `${fileNameFor(id)}.json`);

/** With a `checkout`, the record is about its files, and counts only for that very folder. */
export function readRecord<Facts extends object>(file: string, checkout?: string): Facts | undefined {
  const record = readJson<Stamp & Facts>(file);
  return record?.version === 1 && record.checkout === (checkout && folderIdentity(checkout)) ? record : undefined;
}

export function writeRecord(file: string, checkout: string | undefined, facts: object): void {
  const stamp: Stamp = { version: 1, checkout: checkout && folderIdentity(checkout) };
  writeAtomically(file, JSON.stringify({ ...stamp, ...facts }));
}
