import { culpritOf, describeCulprit, groupBy, type Finding } from "./findings.js";
import { cellName, type CellObservation, type IsolationScope, type ObservedAction } from "./observations.js";

type Write = Extract<ObservedAction, { type: "write" }> & { cell: CellObservation };

const MAX_NAMED = 3;
const MAX_LISTED = 100;

/**
 * Matches devices and the operating system's virtual files. `/dev/shm` is left out, because it holds ordinary files.
 */
const SYSTEM_FILES = /^\/(dev\/(?!shm\/)|proc\/|sys\/)/;
/** Python writes its bytecode cache beside each library, and is safe when several processes do so at once. */
const BYTECODE = /\/__pycache__\//;

/** The folders under the home folder where tools keep caches that are safe to share between processes. */
export const CACHE_FOLDERS = [
  ".cache",
  "Library/Caches",
  ".npm",
  ".yarn",
  ".pnpm-store",
  ".local/share/pnpm",
  ".local/state/pnpm",
  "Library/pnpm",
  ".bun/install/cache",
  ".node-gyp",
  ".cargo",
  ".rustup",
  "go/pkg",
  ".config/go/telemetry",
  ".m2",
  ".gradle",
  ".ivy2",
  ".nuget",
  ".bundle/cache",
  ".composer/cache",
  ".ccache",
  ".foundry/cache",
];

export const isWithin = (path: string, folder: string): boolean =>
  path === folder || path.startsWith(folder.endsWith("/") ? folder : `${folder}/`);

/**
 * Whether a cell may write to this path. If an allowed folder, such as `~/.cache`, happens to contain the checkout,
 * that does not allow writing to the checkout.
 */
export function isFreeToWrite(path: string, ownFolders: string[], { checkout, allowedPaths }: IsolationScope): boolean {
  const isSource = isWithin(path, checkout);
  const covers = (folder: string): boolean => isWithin(path, folder) && (!isSource || isWithin(folder, checkout));
  return (
    ownFolders.some(covers) ||
    allowedPaths.some(covers) ||
    (!isSource && (SYSTEM_FILES.test(path) || BYTECODE.test(path)))
  );
}

function writesOutside(around: IsolationScope, cells: CellObservation[]): Write[] {
  return cells.flatMap((cell) =>
    cell.actions.flatMap((action) =>
      action.type !== "write" || isFreeToWrite(action.path, cell.ownFolders, around) ? [] : { ...action, cell },
    ),
  );
}

/** Makes one finding for each program of each cell, however many files it wrote. */
function byCulprit(
  writes: Write[],
  explain: (first: Write, files: string) => Pick<Finding, "kind" | "what" | "fix">,
): Finding[] {
  const sorted = writes.toSorted((left, right) => Number(left.path > right.path) - Number(left.path < right.path));
  return groupBy(sorted, ({ cell, actor, program }) => [cellName(cell), actor, program]).map((group) => {
    const [first] = group;
    const paths = [...new Set(group.map(({ path }) => path))];
    const more = paths.length > MAX_NAMED ? ` and ${paths.length - MAX_NAMED} more` : "";
    return {
      env: first.cell.env,
      slot: first.cell.slot,
      ...culpritOf(first),
      ...explain(first, paths.slice(0, MAX_NAMED).join(", ") + more),
      paths: paths.slice(0, MAX_LISTED),
      subject: "",
    };
  });
}

export function sourceMutations(around: IsolationScope, cells: CellObservation[]): Finding[] {
  const writes = writesOutside(around, cells).filter(
    ({ path, effect }) => effect !== "attempt" && isWithin(path, around.checkout),
  );
  return byCulprit(writes, (first, files) => ({
    kind: "source-mutation",
    what: `${describeCulprit(first)} changed ${files}, in the original checkout`,
    fix: "Use a relative path or $NIXFIED_PROJECT_ROOT, which lead into the run's own copy.",
  }));
}

export function sharedWrites(around: IsolationScope, cells: CellObservation[]): Finding[] {
  // Creating the same folder is no fault, because each cell may keep separate files in it.
  const writes = writesOutside(around, cells).filter(
    ({ path, effect }) => effect !== "folder" && !isWithin(path, around.checkout),
  );
  const writers = new Map<string, string[]>();
  for (const same of groupBy(writes, ({ path }) => [path])) {
    const [{ path }] = same;
    const owners = cells.filter(({ ownFolders }) => ownFolders.some((folder) => isWithin(path, folder)));
    const names = [...new Set([...same.map(({ cell }) => cell), ...owners].map(cellName))];
    if (names.length > 1 && same.some(({ effect }) => effect === "file")) writers.set(path, names);
  }
  return byCulprit(
    writes.filter(({ path }) => writers.has(path)),
    (first, files) => {
      const other = writers.get(first.path)?.find((name) => name !== cellName(first.cell));
      return {
        kind: "shared-write",
        what: `${describeCulprit(first)} wrote ${files}, shared with cell ${other}`,
        fix: "Write under $TMPDIR, $STATE_DIR or $CI_ARTIFACTS_DIR. If it is shared on purpose, add it to isolation.allow.paths.",
      };
    },
  );
}
