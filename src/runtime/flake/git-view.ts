import { lstatSync } from "node:fs";
import { dirname } from "node:path";
import { gitOutput, pathIn } from "../../host/trees/tree.js";

/**
 * Describes a git checkout's tracked files without reading them: the commit, and when each modified file last changed.
 * Undefined unless the folder is the top of a repository.
 */
export function gitState(top: string): string | undefined {
  if (lstatSync(`${top}/.git`, { throwIfNoEntry: false }) === undefined) return undefined;
  const format = ["--porcelain=v2", "--branch", "--no-ahead-behind", "--no-renames", "--untracked-files=no", "-z"];
  const lines = gitOutput(top, ["--no-optional-locks", "status", ...format]);
  const changeTimes = lines?.map((line) => {
    const path = /^(?:1(?: \S+){7}|u(?: \S+){9}) (.*)/s.exec(line)?.[1];
    return path && lstatSync(pathIn(top, path), { throwIfNoEntry: false })?.ctimeMs;
  });
  return lines && JSON.stringify([lines, changeTimes]);
}

export interface TrackedFiles {
  all: string[];
  /** The files that git does not compare with the disk, as in a sparse checkout. */
  unwatched: Set<string>;
}

export function trackedFiles(top: string): TrackedFiles | undefined {
  // Each line is a letter, a space and the path. H and M are the letters of ordinary files.
  const lines = gitOutput(top, ["ls-files", "-v", "-z"]);
  const pathsOf = (chosen: string[]): string[] => chosen.map((line) => line.slice(2));
  return lines && { all: pathsOf(lines), unwatched: new Set(pathsOf(lines.filter((line) => !/^[HM]/.test(line)))) };
}

const CONVERSIONS = ["filter", "ident", "working-tree-encoding", "export-ignore", "export-subst"];

const withParents = (path: string): string[] => (path === "." ? [] : [path, ...withParents(dirname(path))]);

/**
 * Drops the paths that a git attribute converts or hides, as Git LFS does. Nix reads a clean checkout from its commit,
 * so its copy of these files differs from the disk even if nothing was edited.
 */
export function withoutConverted(top: string, paths: string[]): string[] {
  const formsOf = (path: string): string[] => [path, ...withParents(dirname(path)).flatMap((up) => [up, `${up}/`])];
  const asked = [...new Set(paths.flatMap(formsOf))].join("\0");
  // The answer has three fields for each path and attribute: the path, the attribute and its value.
  const fields = gitOutput(top, ["check-attr", "--stdin", "-z", ...CONVERSIONS], asked) ?? [];
  const converted = new Set(
    fields.filter((_, at) => at % 3 === 0 && !/^un(specified|set)$/.test(fields[at + 2] ?? "")),
  );
  return paths.filter((path) => !formsOf(path).some((form) => converted.has(form)));
}
