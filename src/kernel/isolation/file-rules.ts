import { allowListAdvice, blameOn, describeCulprit, groupBy, type Finding } from "./findings.js";
import { isHarmlessFile, isWithin } from "./harmless.js";
import { actionsOfType, cellName, type CellAction, type CellObservation, type IsolationScope } from "./observations.js";

type Write = CellAction<"write">;

const MAX_NAMED = 3;
const MAX_LISTED = 100;

/**
 * Whether a cell may write to this path. If an allowed folder, such as `~/.cache`, happens to contain the checkout,
 * that does not allow writing to the checkout.
 */
export function isFreeToWrite(path: string, ownFolders: string[], { checkout, allowedPaths }: IsolationScope): boolean {
  const isSource = isWithin(path, checkout);
  const covers = (folder: string): boolean => isWithin(path, folder) && (!isSource || isWithin(folder, checkout));
  return ownFolders.some(covers) || allowedPaths.some(covers) || (!isSource && isHarmlessFile(path));
}

export function writesOutside(scope: IsolationScope, cells: CellObservation[]): Write[] {
  return actionsOfType(cells, "write").filter(({ path, cell }) => !isFreeToWrite(path, cell.ownFolders, scope));
}

/** Makes one finding for each program of each cell, however many files it wrote. */
function byCulprit(
  writes: Write[],
  explain: (first: Write, files: string, paths: string[]) => Pick<Finding, "kind" | "what" | "fix">,
): Finding[] {
  const sorted = writes.toSorted((left, right) => Number(left.path > right.path) - Number(left.path < right.path));
  return groupBy(sorted, ({ cell, actor, program }) => [cellName(cell), actor, program]).map((group) => {
    const [first] = group;
    const paths = [...new Set(group.map(({ path }) => path))];
    const more = paths.length > MAX_NAMED ? ` and ${paths.length - MAX_NAMED} more` : "";
    return {
      ...blameOn(first),
      ...explain(first, paths.slice(0, MAX_NAMED).join(", ") + more, paths),
      paths: paths.slice(0, MAX_LISTED),
      subject: "",
    };
  });
}

export function sourceMutations(scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const writes = writesOutside(scope, cells).filter(
    ({ path, effect }) => !effect.endsWith("attempt") && isWithin(path, scope.checkout),
  );
  return byCulprit(writes, (first, files) => ({
    kind: "source-mutation",
    what: `${describeCulprit(first)} changed ${files}, in the original checkout`,
    fix: "Use a relative path or $NIXFIED_PROJECT_ROOT, which lead into the run's own copy.",
  }));
}

/** Returns the paths if there are only a few, and otherwise their parent folders. */
const shortList = (paths: string[]): string[] =>
  paths.length <= MAX_NAMED
    ? paths
    : [...new Set(paths.map((path) => path.replace(/(?<=.)\/[^/]*$/, "")))].slice(0, MAX_LISTED);

/** Finds the files that one cell wrote and another cell also used. It skips `locks`, which are already reported. */
export function sharedWrites(scope: IsolationScope, cells: CellObservation[], locks: Set<string>): Finding[] {
  // Creating the same folder is no fault, because each cell may keep separate files in it.
  const writes = writesOutside(scope, cells).filter(
    ({ path, effect }) => !effect.startsWith("folder") && !isWithin(path, scope.checkout) && !locks.has(path),
  );
  const readers = new Map(
    groupBy(actionsOfType(cells, "read"), ({ path }) => [path]).map((reads) => [reads[0].path, reads]),
  );
  const users = new Map<string, string[]>();
  for (const same of groupBy(writes, ({ path }) => [path])) {
    const [{ path }] = same;
    const owners = cells.filter(({ ownFolders }) => ownFolders.some((folder) => isWithin(path, folder)));
    const others = [...same, ...(readers.get(path) ?? [])].map(({ cell }) => cell);
    const names = [...new Set([...others, ...owners].map(cellName))];
    if (names.length > 1 && same.some(({ effect }) => effect === "file")) users.set(path, names);
  }
  return byCulprit(
    writes.filter(({ path }) => users.has(path)),
    (first, files, paths) => {
      const other = users.get(first.path)?.find((name) => name !== cellName(first.cell));
      return {
        kind: "shared-write",
        what: `${describeCulprit(first)} wrote ${files}, shared with cell ${other}`,
        fix: `Write under $TMPDIR, $STATE_DIR or $CI_ARTIFACTS_DIR. ${allowListAdvice(scope, "paths", shortList(paths))}`,
      };
    },
  );
}
