import { readJson, realPathOf, writeAtomically } from "../../../host/files.js";
import { hasContainer, keeperFile } from "../files.js";
import type { EngineAddress } from "./container-engine.js";

/** Written before anything is made in the engine, so that whoever cleans up can find all of it. */
export interface ContainerRecord {
  version: 1;
  /**
   * The container's name, and the label of its volumes. It is random, so that a new slot never reuses an old volume.
   */
  name: string;
  engine: EngineAddress;
  /** Where the engine was found, unless that was over TCP. */
  socketPath?: string;
  /** Whether a start on these volumes has become ready. */
  isWhole: boolean;
  /** The folder that it was written in. An earlier release wrote none. */
  dir?: string;
}

export const VOLUME_LABEL = "nixfied.container";

function storedRecord(serviceDir: string): ContainerRecord | undefined {
  const record = readJson<ContainerRecord>(keeperFile(serviceDir, "container"));
  return /^nixfied-[\w.-]+-[0-9a-f]{12}$/.test(record?.name ?? "") ? record : undefined;
}

export const isRecordDamaged = (serviceDir: string): boolean =>
  hasContainer(serviceDir) && storedRecord(serviceDir) === undefined;

/**
 * Reads the record that says which volumes may be deleted. A copy of a record, as in a copied state folder, is ignored
 * while the original still names the same container.
 */
export function readRecord(serviceDir: string): ContainerRecord | undefined {
  const record = storedRecord(serviceDir);
  const original = record?.dir ?? serviceDir;
  const isCopy = storedRecord(original)?.name === record?.name && realPathOf(original) !== realPathOf(serviceDir);
  return isCopy ? undefined : record;
}

export function writeRecord(serviceDir: string, record: ContainerRecord): void {
  writeAtomically(keeperFile(serviceDir, "container"), JSON.stringify({ ...record, dir: serviceDir }));
}
