import { otherCell, usedByMany } from "./endpoint-rules.js";
import { isFreeToWrite, writesOutside } from "./file-rules.js";
import { allowing, blameOn, describeCulprit, type Finding } from "./findings.js";
import { isMajority } from "./fixed-ports.js";
import { actionsOfType, type CellAction, type CellObservation, type IsolationScope } from "./observations.js";

/** A database locks its file too, and is better reported as a file that is written. */
const DATABASE = /\.(db|sqlite3?)(-\w+)?$/;
const LOCK_NAME = /(^|[^a-z])(lock|lck|lockdir|mutex)(?![a-z])[^/]*$/i;
/** PostgreSQL derives its key from its data folder, and tries the next if that is taken. */
const PICKS_FREE_KEY = /^(postgres|initdb)$/;

function pathFindings(
  around: IsolationScope,
  same: (CellAction<"lock"> | CellAction<"write">)[],
  verb: string,
): Finding[] {
  return same.map((use) => ({
    kind: "shared-resource",
    ...blameOn(use),
    paths: [use.path],
    subject: use.path,
    what: `${describeCulprit(use)} ${verb} ${use.path}, and so did cell ${otherCell(use, same)}`,
    fix: `Put it under $STATE_DIR, which is the slot's own. ${allowing(around, "paths", [use.path])}`,
  }));
}

/** Shared locks alone never make a cell wait. */
function lockFiles(around: IsolationScope, cells: CellObservation[]): Finding[] {
  const locks = actionsOfType(cells, "lock").filter(({ path, cell }) => !isFreeToWrite(path, cell.ownFolders, around));
  const exclusive = new Set(locks.flatMap(({ path, isExclusive }) => (isExclusive ? path : [])));
  const written = new Set(actionsOfType(cells, "write").map(({ path }) => path));
  return usedByMany(locks, ({ path }) => path)
    .filter(([{ path }]) => exclusive.has(path) && !(DATABASE.test(path) && written.has(path)))
    .flatMap((same) => pathFindings(around, same, "locked"));
}

/** A folder that cells only make may hold separate files for each. One that a cell also removes is a lock. */
function lockFolders(around: IsolationScope, cells: CellObservation[]): Finding[] {
  const uses = writesOutside(around, cells).filter(({ effect }) => effect.startsWith("folder"));
  const isLock = ({ path, effect }: CellAction<"write">): boolean =>
    effect === "folder-removed" || (effect === "folder" && LOCK_NAME.test(path));
  const locks = new Set(uses.filter(isLock).map(({ path }) => path));
  const makers = uses.filter(({ path, effect }) => locks.has(path) && effect !== "folder-removed");
  return usedByMany(makers, ({ path }) => path).flatMap((same) => pathFindings(around, same, "used the lock folder"));
}

function keys(around: IsolationScope, cells: CellObservation[]): Finding[] {
  const uses = actionsOfType(cells, "key").filter(
    ({ key, program = "" }) => !around.allowedPaths.includes(key) && !PICKS_FREE_KEY.test(program),
  );
  const cellsOf = (some: CellAction<"key">[]): Set<CellObservation> => new Set(some.map(({ cell }) => cell));
  // A key that is made from a file of the cell's own may equal another cell's by chance.
  const isFixed = (same: CellAction<"key">[]): boolean =>
    isMajority(cellsOf(same), cellsOf(uses.filter(({ actor }) => same.some((use) => use.actor === actor))).size);
  return usedByMany(uses, ({ key }) => key)
    .filter(isFixed)
    .flatMap((same) =>
      same.map((use) => ({
        kind: "shared-resource" as const,
        ...blameOn(use),
        key: use.key,
        subject: use.key,
        what: `${describeCulprit(use)} used ${use.key.replace("sysv:", "the System V key ").replace("mqueue:", "the message queue ")}, and so did cell ${otherCell(use, same)}`,
        fix: `Use IPC_PRIVATE, or derive it from $STATE_DIR, as with ftok. ${allowing(around, "paths", [use.key])}`,
      })),
    );
}

export function sharedResources(around: IsolationScope, cells: CellObservation[]): Finding[] {
  return [...lockFiles(around, cells), ...lockFolders(around, cells), ...keys(around, cells)];
}
