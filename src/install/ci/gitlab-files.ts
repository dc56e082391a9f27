// Reads a GitLab CI file with those that it includes.
import { join } from "node:path";
import { isRecord } from "../../model/names.js";
import type { Repository } from "../files/repository.js";
import { mappingOf, textOf, type Mapping } from "../files/user-files.js";

const MAX_DEPTH = 5;

/** Merges as GitLab does: mappings key by key, while anything else replaces what was there. */
export function merged(defaults: Mapping, overrides: Mapping): Mapping {
  const both = Object.entries(overrides).map(([key, value]) => {
    const earlier = defaults[key];
    return [key, isRecord(earlier) && isRecord(value) ? merged(earlier, value) : value];
  });
  return { ...defaults, ...Object.fromEntries(both) };
}

/** The files that a local `include` means. In its wildcards, `**` also goes into folders. */
function filesOf(repository: Repository, path: string): string[] {
  const pattern = join(repository.top, path);
  if (!pattern.includes("*")) return repository.has(pattern) ? [pattern] : [];
  const source = pattern.replace(/\*\*|[^\w/]/g, (mark) =>
    mark === "**" ? ".*" : mark === "*" ? "[^/]*" : `\\${mark}`,
  );
  const below = (folder: string, depth: number): string[] =>
    repository
      .namesIn(folder)
      .filter((name) => !/^(node_modules|\.git)$/.test(name))
      .flatMap((name) => [join(folder, name), ...(depth > 1 ? below(join(folder, name), depth - 1) : [])]);
  const start = pattern.slice(0, pattern.lastIndexOf("/", pattern.indexOf("*")) + 1);
  const depth = pattern.includes("**") ? MAX_DEPTH : pattern.slice(start.length).split("/").length;
  const fits = new RegExp(`^${source}$`);
  return below(start || ".", depth).filter((file) => fits.test(file) && /\.ya?ml$/.test(file));
}

/** Reads a GitLab CI file, merged with the local files that it includes. Any other include is noted as left out. */
export function configurationOf(repository: Repository, file: string, seen = new Set<string>()): Mapping {
  if (seen.has(file)) return {};
  seen.add(file);
  const own = mappingOf(repository.yaml(file).at(-1)?.value);
  const included = [own.include ?? []].flat().flatMap((item) => {
    const { local, project, remote, template, component } = mappingOf(item);
    const name = textOf(local ?? project ?? remote ?? template ?? component ?? item) ?? "";
    const isLocal = local !== undefined || (!isRecord(item) && !/^https?:/.test(name));
    const files = isLocal ? filesOf(repository, name) : [];
    const reason = isLocal ? "no such file is in the repository" : "it is included from outside the repository";
    if (files.length === 0) repository.notes.leaveOut({ kind: "job", file, job: name, name, reason, does: "test" });
    return files;
  });
  return [...included.map((path) => configurationOf(repository, path, seen)), own].reduce(merged);
}
