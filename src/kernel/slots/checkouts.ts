// Decides which state folder belongs to a checkout, and when a state folder may be deleted. A checkout is recognised
// first by its folder's identity, which survives a move, and then by its path.

/** A state folder, with the checkout that it is recorded for. `owner` is absent if an earlier release made it. */
export interface StoredState {
  name: string;
  owner?: { path: string; identity: string };
}

export interface CheckoutFacts {
  path: string;
  identity: string;
  /** The state that was last registered under this identity. */
  byIdentity: StoredState | undefined;
  /** The state folders that a checkout at this path may have used. The last one is named after the path. */
  byPath: StoredState[];
  /** A name that no other checkout's state has. */
  unusedName: string;
  identityAt(path: string): string | undefined;
  findMoved(owner: { path: string; identity: string }): string | undefined;
}

export type StateChoice = { name: string } & (
  | { kind: "known" }
  | { kind: "moved"; from: string }
  /** A new checkout at a deleted checkout's path inherits that checkout's state folder. */
  | { kind: "inherited" }
  /** `displaced` is the earlier checkout at this path, which was moved away and keeps its own state. */
  | { kind: "new"; displaced?: { name: string; path: string } }
);

export function chooseState(facts: CheckoutFacts): StateChoice {
  const { path, identity, byIdentity, byPath, unusedName } = facts;
  const known = [byIdentity, ...byPath].find(
    (state) => state?.owner?.path === path && state.owner.identity === identity,
  );
  if (known !== undefined) return { kind: "known", name: known.name };
  if (byIdentity !== undefined) {
    const { name, owner } = byIdentity;
    if (owner === undefined) return { kind: "new", name };
    // A bind mount or a snapshot shows one identity at two paths. Those count as two checkouts.
    if (owner.identity === identity && facts.identityAt(owner.path) !== identity)
      return { kind: "moved", name, from: owner.path };
  }
  const earlier = byPath.find(({ owner }) => owner?.path === path);
  if (earlier?.owner !== undefined) {
    const movedTo = facts.findMoved(earlier.owner);
    if (movedTo === undefined) return { kind: "inherited", name: earlier.name };
    return { kind: "new", name: unusedName, displaced: { name: earlier.name, path: movedTo } };
  }
  const usual = byPath.at(-1) as StoredState;
  return { kind: "new", name: usual.owner === undefined ? usual.name : unusedName };
}

/** What became of the checkout that owns a state folder. `unknown` means that nothing proves it gone. */
export type Fate = { kind: "present" | "gone" } | { kind: "moved"; to: string } | { kind: "unknown"; why: string };

export interface Absence {
  /** Whether the file system that held the checkout is still mounted at its place. */
  isMounted: boolean;
  foundAt: string | undefined;
  /** Whether all of that file system was searched. */
  isSearchComplete: boolean;
}

/**
 * Decides what became of a checkout that is no longer at its path. It counts as gone only if a search of its whole file
 * system did not find it.
 */
export function fateOfMissing({ isMounted, foundAt, isSearchComplete }: Absence): Fate {
  if (foundAt !== undefined) return { kind: "moved", to: foundAt };
  if (!isMounted) return { kind: "unknown", why: "the disk that held it is not mounted" };
  return isSearchComplete
    ? { kind: "gone" }
    : { kind: "unknown", why: "its disk is too large to search, or unreadable" };
}

/** What git says of a worktree that is no longer at its path. `removed` also means that its `.git` file is deleted. */
export type GitVerdict = { kind: "removed" } | { kind: "at"; path: string; isSameFolder: boolean };

/** Decides without a search of the disk. `findNearby` catches a folder that was moved, and then stripped of its `.git`. */
export function fateByGit(verdict: GitVerdict, findNearby: () => string | undefined): Fate {
  if (verdict.kind === "at")
    return verdict.isSameFolder
      ? { kind: "moved", to: verdict.path }
      : { kind: "unknown", why: `git has that worktree at ${verdict.path}, which is a copy of it` };
  const foundAt = findNearby();
  return foundAt === undefined ? { kind: "gone" } : { kind: "moved", to: foundAt };
}

/** State is deleted if its checkout is proved gone, or if nothing can be proved and the user named it. */
export const mayPrune = ({ kind }: Fate, isNamed: boolean): boolean =>
  kind === "gone" || (kind === "unknown" && isNamed);
