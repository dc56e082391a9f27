import { someOf } from "../../model/names.js";

export type Digests = Record<string, string>;

/** All that a cached unit's result depends on. It holds digests in place of values, which may be secrets. */
export interface Fingerprint {
  command: string;
  arguments: string;
  /** A digest of the task's other options, such as its globs and its working folder. */
  declaration: string;
  /** The operating system, the processor architecture and Node's version. */
  machine: string;
  variables: Digests;
  /** A digest of the programs in each folder of `packages` and `runtimeInputs`. */
  programs: Digests;
  /** Whether the services that the unit requires have throwaway data or the slot's own. Empty if it requires none. */
  data: "fresh" | "own" | "";
  /** A digest of the declaration of each service that the unit requires. */
  services: Digests;
  /** A digest of the result of each unit that this one needs, or that worked on the same data before it. */
  needs: Digests;
  /** One digest of the paths, modes and contents of all its inputs. */
  inputs: string;
}

export type Hash = (text: string) => string;

const inOrder = (digests: Digests): [string, string][] =>
  Object.entries(digests).sort(([left], [right]) => (left < right ? -1 : 1));

/** Combines named digests into one. Their order does not affect the result. */
export const digestOfAll = (digests: Digests, hash: Hash): string => hash(JSON.stringify(inOrder(digests)));

export function cacheKey({ variables, programs, services, needs, ...texts }: Fingerprint, hash: Hash): string {
  return hash(JSON.stringify([texts, variables, programs, services, needs].map(inOrder)));
}

function differences(kind: string, before: Digests, after: Digests): string[] {
  const has = (digests: Digests, name: string): boolean => Object.hasOwn(digests, name);
  const names = [...new Set([...Object.keys(before), ...Object.keys(after)])].sort();
  const groups = {
    changed: names.filter((name) => has(before, name) && has(after, name) && before[name] !== after[name]),
    added: names.filter((name) => !has(before, name)),
    removed: names.filter((name) => !has(after, name)),
  };
  return Object.entries(groups).flatMap(([how, found]) => (found.length > 0 ? `${kind} ${how}: ${someOf(found)}` : []));
}

/** A fingerprint, with the digest of each input file. */
export type DetailedFingerprint = Fingerprint & { files: Digests };

/** Says in words what differs between a unit's last fingerprint and its present one. */
export function changesBetween(before: DetailedFingerprint, after: DetailedFingerprint): string[] {
  const parts = ["command", "arguments", "declaration", "machine", "data"] as const;
  return [
    ...parts.flatMap((part) => (before[part] === after[part] ? [] : `its ${part} changed`)),
    ...differences("variables", before.variables, after.variables),
    ...differences("programs", before.programs, after.programs),
    ...differences("services", before.services, after.services),
    ...differences("needed units", before.needs, after.needs),
    ...differences("inputs", before.files, after.files),
  ];
}

export interface StoredItem {
  bytes: number;
  usedAt: number;
}

/** Chooses the items to delete so that the rest fit the limit. The least recently used go first. 0 is no limit. */
export function itemsToEvict<Item extends StoredItem>(items: Item[], maxBytes: number): Item[] {
  let bytes = 0;
  return items
    .toSorted((left, right) => right.usedAt - left.usedAt)
    .filter((item) => maxBytes > 0 && (bytes += item.bytes) > maxBytes);
}
