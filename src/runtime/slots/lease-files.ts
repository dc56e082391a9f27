import { join } from "node:path";
import { namesIn, readJson, removeFile, writeAtomically } from "../../host/files.js";
import { stateNameFor, type ProjectPaths } from "../state/paths.js";

/** Reserves a slot number, in every environment, for one checkout. */
export interface Lease {
  version: 1;
  slot: number;
  checkout: string;
  since: string;
  /** The name of the checkout's state folder, which stays the same when it moves. An earlier release wrote none. */
  state?: string;
  /** The slot's ports in every environment, for other projects to avoid. An earlier release wrote none. */
  ports?: number[];
}

type ProjectDir = Pick<ProjectPaths, "projectDir">;

const leasesDirOf = ({ projectDir }: ProjectDir): string => join(projectDir, "leases");
const leasePathOf = (project: ProjectDir, slot: number): string => join(leasesDirOf(project), `${slot}.json`);

export const stateNameOf = ({ state, checkout }: Lease): string => state ?? stateNameFor(checkout);

/** A lease that is damaged, or whose file has another slot's name, counts as none. */
export function readLeases(project: ProjectDir): Lease[] {
  return namesIn(leasesDirOf(project))
    .flatMap((name) => {
      const lease = name.endsWith(".json") ? readJson<Lease>(join(leasesDirOf(project), name)) : undefined;
      const isWhole =
        Number.isInteger(lease?.slot) && name === `${lease?.slot}.json` && typeof lease?.checkout === "string";
      return isWhole ? lease : [];
    })
    .sort((left, right) => left.slot - right.slot);
}

export const writeLease = (project: ProjectDir, lease: Lease): void =>
  writeAtomically(leasePathOf(project, lease.slot), JSON.stringify(lease));

/** Removes a lease, unless the slot has gone to another checkout since. The caller must hold the project's lock. */
export function removeLease(project: ProjectDir, lease: Lease): void {
  const current = readLeases(project).find(({ slot }) => slot === lease.slot);
  if (current !== undefined && stateNameOf(current) === stateNameOf(lease))
    removeFile(leasePathOf(project, lease.slot));
}
