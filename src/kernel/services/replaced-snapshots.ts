/** How many of a name's most recently replaced snapshots are kept, besides the first. */
export const LATEST_KEPT = 4;

export interface Retention<Snapshot> {
  kept: Snapshot[];
  deleted: Snapshot[];
  /** The one that goes when the name is next replaced, if the limit is reached. */
  nextToGo: Snapshot | undefined;
}

/**
 * Chooses which of a name's replaced snapshots stay, given the oldest first. The first always does: after a series of
 * clones, it alone has the checkout's own data.
 */
export function retainReplaced<Snapshot>(replaced: Snapshot[]): Retention<Snapshot> {
  const later = replaced.slice(1);
  const latest = later.slice(-LATEST_KEPT);
  return {
    kept: [...replaced.slice(0, 1), ...latest],
    deleted: later.slice(0, -LATEST_KEPT),
    nextToGo: latest.length === LATEST_KEPT ? latest[0] : undefined,
  };
}
