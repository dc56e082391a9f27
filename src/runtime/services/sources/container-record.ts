import { readJson, writeAtomically } from "../../../host/files.js";
import { keeperFile } from "../files.js";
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
}

export const VOLUME_LABEL = "nixfied.container";

export const readRecord = (serviceDir: string): ContainerRecord | undefined =>
  readJson<ContainerRecord>(keeperFile(serviceDir, "container"));

export function writeRecord(serviceDir: string, record: ContainerRecord): void {
  writeAtomically(keeperFile(serviceDir, "container"), JSON.stringify(record));
}
