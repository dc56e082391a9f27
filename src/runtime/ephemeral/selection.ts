import { join, relative } from "node:path";
import ignore from "ignore";
import { isInside } from "../../host/files.js";
import { isAnotherCheckout } from "../../host/trees/other-checkouts.js";
import { asText, gitFiles, walkTree, type TreeEntry } from "../../host/trees/tree.js";
import type { Model } from "../../model/types.js";

type Matcher = (entry: TreeEntry) => boolean;

function matcherFor(patterns: string[]): Matcher {
  if (patterns.length === 0) return () => false;
  const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(
    patterns.map((pattern) => pattern.replace(/^\.\//, "/")),
  );
  return ({ path, kind }) => rules.ignores(asText(path) + (kind === "folder" ? "/" : ""));
}

function ancestorsOf(paths: Iterable<string>): Set<string> {
  const folders = new Set<string>();
  for (const path of paths) {
    for (
      let end = path.lastIndexOf("/");
      end > 0 && !folders.has(path.slice(0, end));
      end = path.lastIndexOf("/", end - 1)
    ) {
      folders.add(path.slice(0, end));
    }
  }
  return folders;
}

/**
 * Matches the paths that git lists. Git lists a submodule or nested repository as one path, so this asks git again
 * inside it.
 */
function gitMatcher(root: string, listed: string[]): Matcher {
  const files = new Set(listed.map((path) => path.replace(/\/$/, "")));
  const folders = ancestorsOf(files);
  return ({ path, kind }) => {
    if (kind === "folder" && files.has(path) && !folders.has(path)) {
      const inner = (gitFiles(`${root}/${asText(path)}`) ?? []).map((file) => `${path}/${file.replace(/\/$/, "")}`);
      for (const file of inner) files.add(file);
      for (const folder of ancestorsOf(inner)) folders.add(folder);
    }
    return files.has(path) || (kind === "folder" && folders.has(path));
  };
}

export const isDotenv: Matcher = ({ path, kind }) => kind !== "folder" && /(^|\/)\.env(\.[^/]*)?$/.test(path);

/** Rewrites the patterns that are relative to a project in a subfolder, for a copy of the folder above. */
export function fromSubfolder(options: Model["ephemeral"], subfolder: string): Model["ephemeral"] {
  // As in .gitignore, a pattern with no slash but at its end matches at any depth.
  const moved = (pattern: string): string =>
    subfolder !== "" && /\/./.test(pattern)
      ? pattern.replace(/^(!?)(.*)/, (_, not: string, path: string) => not + join("/", subfolder, path))
      : pattern;
  return {
    ...options,
    excludePatterns: options.excludePatterns.map(moved),
    includeIgnored: options.includeIgnored.map(moved),
  };
}

/**
 * Lists what an ephemeral copy holds, parents first. `skipped` are state folders that may lie inside the project, and
 * `isAlsoWanted` takes more files from the folders that are copied. Another checkout inside the project is always left out.
 */
export function selectEntries(
  root: string,
  options: Model["ephemeral"],
  skipped: string[],
  isAlsoWanted?: Matcher,
): TreeEntry[] {
  const listed = options.copyMode === "git-files" ? gitFiles(root) : undefined;
  const isExcluded = matcherFor(options.excludePatterns);
  // Git lists nothing for a project inside an ignored folder, so such a project uses the exclude patterns.
  const isSelected: Matcher = listed?.length ? gitMatcher(root, listed) : (entry) => !isExcluded(entry);
  const isIncluded = matcherFor(options.includeIgnored);
  const ours = skipped
    .filter((folder) => isInside(folder, root))
    .map((folder) => Buffer.from(relative(root, folder)).toString("latin1"));

  // An `includeIgnored` path may lie inside an excluded folder. Search such folders, and keep those that hold one.
  const searches = options.includeIgnored.length > 0;
  const searched = new Set<string>();
  const includedWhole = new Set<string>();
  const entries = walkTree(root, (entry) => {
    const { path, kind } = entry;
    if (ours.includes(path) || (kind === "folder" && isAnotherCheckout(join(root, asText(path))))) return false;
    const parent = path.slice(0, Math.max(0, path.lastIndexOf("/")));
    if (searches && (includedWhole.has(parent) || ((kind === "folder" || !isSelected(entry)) && isIncluded(entry)))) {
      if (kind === "folder") includedWhole.add(path);
      return true;
    }
    if (!searched.has(parent) && (isSelected(entry) || isAlsoWanted?.(entry))) return true;
    if (kind !== "folder" || !mayLeadToIncluded(path, options.includeIgnored)) return false;
    searched.add(path);
    return true;
  });
  if (searched.size === 0) return entries;
  const needed = ancestorsOf(entries.filter(({ path }) => !searched.has(path)).map(({ path }) => path));
  return entries.filter(({ path }) => !searched.has(path) || needed.has(path));
}

/** Tells whether a pattern such as `build/assets` names a path inside this excluded folder. */
function mayLeadToIncluded(folder: string, patterns: string[]): boolean {
  const names = asText(folder).split("/");
  return patterns.some((pattern) => {
    const steps = pattern.replace(/^\.?\/|\/$/g, "").split("/");
    const anyDepth = steps.indexOf("**");
    if (names.at(-1) === ".git" || (anyDepth < 0 && steps.length <= names.length)) return false;
    return names
      .slice(0, anyDepth < 0 ? undefined : anyDepth)
      .every((name, depth) => /[*?[]/.test(steps[depth] ?? "") || steps[depth] === name);
  });
}
