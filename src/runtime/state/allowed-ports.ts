import { join } from "node:path";
import { makePrivateFolder, readJson, removeFile, writeAtomically } from "../../host/files.js";
import type { ProjectPaths } from "./paths.js";

/** The usual ports on which this user accepts a stranger, in all of the project's checkouts. */
interface AllowedPorts {
  version: 1;
  ports: number[];
}

const fileOf = ({ projectDir }: Pick<ProjectPaths, "projectDir">): string => join(projectDir, "allowed-ports.json");

/** A record that cannot be read allows nothing, which is the safe side. */
export function allowedPortsOf(project: ProjectPaths): number[] {
  const record = readJson<AllowedPorts>(fileOf(project.readOnlyState ?? project));
  return record?.version === 1 && Array.isArray(record.ports) ? record.ports.filter(Number.isInteger) : [];
}

export function writeAllowedPorts(project: ProjectPaths, ports: number[]): void {
  if (ports.length === 0) return removeFile(fileOf(project));
  const record: AllowedPorts = { version: 1, ports };
  makePrivateFolder(project.projectDir);
  writeAtomically(fileOf(project), JSON.stringify(record));
}
