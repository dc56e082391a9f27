import { otherCell, sharedBetweenCells } from "./endpoint-rules.js";
import { isFreeToWrite, writesOutside } from "./file-rules.js";
import { allowListAdvice, blameOn, describeCulprit, type Finding } from "./findings.js";
import { isMajority } from "./fixed-ports.js";
import { actionsOfType, type CellAction, type CellObservation, type IsolationScope } from "./observations.js";

/** Matches database files. A database locks its file too, but is reported as a shared write, which is clearer. */
const DATABASE = /\.(db|sqlite3?)(-\w+)?$/;
const LOCK_NAME = /(^|[^a-z])(lock|lck|lockdir|mutex)(?![a-z])[^/]*$/i;
/** Programs whose System V keys are ignored. PostgreSQL tries the next key if its first choice is taken. */
const PICKS_FREE_KEY = /^(postgres|initdb)$/;

function pathFindings(
  scope: IsolationScope,
  same: (CellAction<"lock"> | CellAction<"write">)[],
  verb: string,
): Finding[] {
  return same.map((use) => ({
    kind: "shared-resource",
    ...blameOn(use),
    paths: [use.path],
    subject: use.path,
    what: `${describeCulprit(use)} ${verb} ${use.path}, and so did cell ${otherCell(use, same)}`,
    fix: `Put it under $STATE_DIR, which is the slot's own. ${allowListAdvice(scope, "paths", [use.path])}`,
  }));
}

/**
 * Finds the files that several cells locked. One lock must be exclusive, because shared locks never block each other.
 */
function lockFiles(scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const locks = actionsOfType(cells, "lock").filter(({ path, cell }) => !isFreeToWrite(path, cell.ownFolders, scope));
  const exclusive = new Set(locks.flatMap(({ path, isExclusive }) => (isExclusive ? path : [])));
  const written = new Set(actionsOfType(cells, "write").map(({ path }) => path));
  return sharedBetweenCells(locks, ({ path }) => path)
    .filter(([{ path }]) => exclusive.has(path) && !(DATABASE.test(path) && written.has(path)))
    .flatMap((same) => pathFindings(scope, same, "locked"));
}

/**
 * Finds the folders that several cells used as a lock. Creating the same folder is harmless, so it counts only if a
 * cell also removed it, or if its name looks like a lock's.
 */
function lockFolders(scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const uses = writesOutside(scope, cells).filter(({ effect }) => effect.startsWith("folder"));
  const isLock = ({ path, effect }: CellAction<"write">): boolean =>
    effect === "folder-removed" || (effect === "folder" && LOCK_NAME.test(path));
  const locks = new Set(uses.filter(isLock).map(({ path }) => path));
  const makers = uses.filter(({ path, effect }) => locks.has(path) && effect !== "folder-removed");
  return sharedBetweenCells(makers, ({ path }) => path).flatMap((same) =>
    pathFindings(scope, same, "used the lock folder"),
  );
}

function keys(scope: IsolationScope, cells: CellObservation[]): Finding[] {
  const uses = actionsOfType(cells, "key").filter(
    ({ key, program = "" }) => !scope.allowedPaths.includes(key) && !PICKS_FREE_KEY.test(program),
  );
  const cellsOf = (some: CellAction<"key">[]): Set<CellObservation> => new Set(some.map(({ cell }) => cell));
  // A key derived from a cell's own file, as by `ftok`, may equal another cell's by chance, so require a majority.
  const isFixed = (same: CellAction<"key">[]): boolean =>
    isMajority(cellsOf(same), cellsOf(uses.filter(({ actor }) => same.some((use) => use.actor === actor))).size);
  return sharedBetweenCells(uses, ({ key }) => key)
    .filter(isFixed)
    .flatMap((same) =>
      same.map((use) => ({
        kind: "shared-resource" as const,
        ...blameOn(use),
        key: use.key,
        subject: use.key,
        what: `${describeCulprit(use)} used ${use.key.replace("sysv:", "the System V key ").replace("mqueue:", "the message queue ")}, and so did cell ${otherCell(use, same)}`,
        fix: `Use IPC_PRIVATE, or derive it from $STATE_DIR, as with ftok. ${allowListAdvice(scope, "paths", [use.key])}`,
      })),
    );
}

export function sharedResources(scope: IsolationScope, cells: CellObservation[]): Finding[] {
  return [...lockFiles(scope, cells), ...lockFolders(scope, cells), ...keys(scope, cells)];
}
