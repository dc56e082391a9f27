// Each name of a snapshot has the folder `snapshots/<name>` in its service's folder. There `snapshot.json` names the
// folders with the data: that of the present snapshot, and those of the ones that it replaced. So one rename of that file
// takes a snapshot and keeps the earlier one, and a kill leaves either both steps or neither.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { flushTree } from "../../host/trees/copy-tree.js";
import { makePrivateFolder, namesIn, readJson, removeTree, writeAtomically } from "../../host/files.js";
import { retainReplaced } from "../../kernel/services/replaced-snapshots.js";
import { preconditionError } from "../../model/errors.js";
import { newId } from "../state/live.js";

export const SNAPSHOT_VERSION = 1;
const RECORD = "snapshot.json";

interface Contents {
  /** The folder with its data. It is null for a service that had none. */
  id: string | null;
  preset: string | null;
  createdAt: string;
}

type Replaced = Contents & { number: number };

interface SnapshotRecord extends Contents {
  version: number;
  /** The oldest comes first. An earlier release wrote none. */
  replaced?: Replaced[];
}

export interface Snapshot extends Contents {
  version: number;
  /** A replaced snapshot's name ends in `@` and a number, which no name that a user gives can. */
  name: string;
  /** The path of `snapshot.json`. */
  file: string;
}

export const isReplaced = ({ name }: Snapshot): boolean => name.includes("@");
export const dataFolderOf = ({ file, id }: Snapshot): string => join(dirname(file), id ?? "");

function readRecord(file: string): SnapshotRecord | undefined {
  const record = readJson<SnapshotRecord>(file);
  return typeof record?.createdAt === "string" ? record : undefined;
}

/** Lists the snapshots in a service's `snapshots` folder, the newest first. */
export function snapshotsIn(parent: string): Snapshot[] {
  return namesIn(parent)
    .flatMap((name) => {
      const file = join(parent, name, RECORD);
      const record = name.startsWith(".") ? undefined : readRecord(file);
      if (record === undefined) return [];
      const { replaced = [], ...present } = record;
      const { version } = present;
      const earlier = version === SNAPSHOT_VERSION ? replaced : [];
      return [
        { ...present, name, file },
        ...earlier.map(({ number, ...contents }) => ({ version, ...contents, name: `${name}@${number}`, file })),
      ];
    })
    .sort((left, right) => (left.createdAt < right.createdAt ? 1 : -1));
}

export interface SaveRequest {
  name: string;
  preset: string | null;
  /** True if the data, and so its snapshots, end with the run. Then nothing is flushed, and no replaced one is kept. */
  isThrowaway: boolean;
  /** Copies the data to this path, or nothing if there is none. */
  copyTo(path: string): Promise<void>;
}

/** A new snapshot, and the names of the earlier ones that it affects. */
export interface Saved {
  snapshot: Snapshot;
  keptAs: string | undefined;
  deleted: string[];
  nextToGo: string | undefined;
}

/** Reads the record that is about to be replaced. Exits 3 if it cannot tell which folders hold snapshots. */
function recordToReplace(file: string): SnapshotRecord | undefined {
  const record = readRecord(file);
  if (record?.version === SNAPSHOT_VERSION || !existsSync(file)) return record;
  throw preconditionError(
    `${file} is damaged, or needs a newer Nixfied, so its snapshot is not replaced. Choose another name, or delete its folder.`,
  );
}

/** Deletes the data that the record does not name: of a snapshot that was given up, or of a copy that was cut short. */
function removeUnnamed(file: string): void {
  const record = readRecord(file);
  const named = [RECORD, record?.id, ...(record?.replaced ?? []).map(({ id }) => id)];
  for (const name of namesIn(dirname(file))) if (!named.includes(name)) removeTree(join(dirname(file), name));
}

/** Takes a snapshot. The caller must hold the lock on the service's snapshots. */
export async function saveSnapshot(parent: string, { name, preset, isThrowaway, copyTo }: SaveRequest): Promise<Saved> {
  const folder = makePrivateFolder(join(parent, name));
  const file = join(folder, RECORD);
  const earlier = recordToReplace(file);
  const replaced = [...(earlier?.replaced ?? [])];
  const number = (replaced.at(-1)?.number ?? 0) + 1;
  const keepsEarlier = earlier !== undefined && earlier.id !== null && !isThrowaway;
  if (keepsEarlier) replaced.push({ number, id: earlier.id, preset: earlier.preset, createdAt: earlier.createdAt });
  const { kept, deleted, nextToGo } = retainReplaced(replaced);
  const id = newId();
  try {
    await copyTo(join(folder, id));
    const present = {
      version: SNAPSHOT_VERSION,
      id: existsSync(join(folder, id)) ? id : null,
      preset,
      createdAt: new Date().toISOString(),
    };
    writeAtomically(file, JSON.stringify({ ...present, replaced: kept }));
    if (!isThrowaway) await flushTree(folder, [{ path: RECORD, kind: "file" }]);
    return {
      snapshot: { ...present, name, file },
      keptAs: keepsEarlier ? `${name}@${number}` : undefined,
      deleted: deleted.map((one) => `${name}@${one.number}`),
      nextToGo: nextToGo && `${name}@${nextToGo.number}`,
    };
  } finally {
    removeUnnamed(file);
  }
}
