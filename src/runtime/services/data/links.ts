// A server can keep part of its data elsewhere, behind a link: a PostgreSQL tablespace, a moved `pg_wal`, or a MariaDB
// table with DATA DIRECTORY. A copy of the link would share that part with the original.
import { existsSync, lstatSync, readFileSync, readlinkSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { isInside, realPathOf } from "../../../host/files.js";
import { asText, pathIn, wholeTree, type TreeEntry } from "../../../host/trees/tree.js";
import { preconditionError } from "../../../model/errors.js";

/** InnoDB's own kind of link: a file in a database's folder that holds the path of a table's file. */
const INNODB_LINK = /^[^/]+\/[^/]+\.isl$/;

export interface OutwardLink {
  /** The link's path in the data folder. */
  path: string;
  target: string;
}

/** Where a link leads, as a path in the data folder `home`. Undefined if it leads out of that folder. */
function placeIn(home: string, link: string, target: string): string | undefined {
  const realHome = realPathOf(home);
  const destination = resolve(realHome, dirname(link), target);
  if (isInside(destination, home)) return relative(home, destination);
  const inside = [destination, realPathOf(destination)].find((path) => isInside(path, realHome));
  return inside && relative(realHome, inside);
}

/**
 * Lists the links that lead out of a data folder. For a copy, `home` is the folder that it was made from, which an
 * earlier release left in its links.
 */
export function outwardLinks(folder: string, home = folder, entries: TreeEntry[] = wholeTree(folder)): OutwardLink[] {
  const hasInnodb = existsSync(join(folder, "ibdata1"));
  return entries.flatMap(({ path, kind }) => {
    if (kind === "file" && hasInnodb && INNODB_LINK.test(path))
      return { path: asText(path), target: readFileSync(pathIn(folder, path), "utf8").trim() };
    if (kind !== "link") return [];
    const target = readlinkSync(pathIn(folder, path));
    return placeIn(home, asText(path), target) === undefined ? { path: asText(path), target } : [];
  });
}

export function describeLinks([first, ...others]: OutwardLink[]): string {
  return `${first?.path} leads to ${first?.target}${others.length > 0 ? `, and ${others.length} more lead out` : ""}`;
}

/** Exits 3 if the data cannot be copied, because a link leads out of its folder. */
export function refuseOutwardLinks(folder: string, home = folder, entries?: TreeEntry[]): void {
  const links = outwardLinks(folder, home, entries);
  if (links.length === 0) return;
  throw preconditionError(
    `part of the data in ${home} lies outside that folder, and a copy would share it: ${describeLinks(links)}. Move that part into the folder, or use the service's backup and restore.`,
  );
}

/** Makes a link's target relative, so that in a copy of `home` it leads into the copy. */
export function relativeTarget(home: string, link: string, target: string): string {
  const place = placeIn(home, link, target);
  if (place === undefined) throw new Error(`the link ${link} has changed while ${home} was copied`);
  return relative(join("/", dirname(link)), join("/", place)) || ".";
}

/** Lists the places outside a data folder that stay as they are when its data is deleted or replaced. */
export function placesOutside(dataDir: string): string[] {
  const isLink = lstatSync(dataDir, { throwIfNoEntry: false })?.isSymbolicLink() === true;
  const own = isLink ? [readlinkSync(dataDir)] : [];
  try {
    return [...own, ...outwardLinks(dataDir).map(({ target }) => target)];
  } catch {
    return own; // Missing or unreadable data must not stand in the way of its replacement.
  }
}
