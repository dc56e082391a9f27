import { basename, join } from "node:path";
import { readJson, removeFile, writeAtomically } from "../../host/files.js";
import { checkoutDirNamed, type ProjectPaths } from "./paths.js";

/** Names the checkout that gets the plain usual ports. It holds the state's name, so the focus follows a move. */
interface FocusRecord {
  version: 1;
  state: string;
  /** Where projects share a usual port, the latest focus counts. */
  since: number;
}

const fileOf = ({ projectDir }: ProjectPaths): string => join(projectDir, "focus.json");

export function readFocus(project: ProjectPaths): { checkoutDir: string; since: number } | undefined {
  const record = readJson<FocusRecord>(fileOf(project));
  if (record?.version !== 1 || typeof record.state !== "string" || !/^[\w-]+$/.test(record.state)) return undefined;
  return { checkoutDir: checkoutDirNamed(project, record.state), since: Number(record.since) || 0 };
}

export function writeFocus(project: ProjectPaths, checkoutDir: string): void {
  const record: FocusRecord = { version: 1, state: basename(checkoutDir), since: Date.now() };
  writeAtomically(fileOf(project), JSON.stringify(record));
}

export const clearFocus = (project: ProjectPaths): void => removeFile(fileOf(project));
