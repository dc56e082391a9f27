export interface Kept {
  path: string;
  timeMs: number;
}

/** A limit of 0 means that there is no limit. */
export interface RetentionLimits {
  maxCount: number;
  maxAgeMs: number;
}

/** Returns the paths to delete: all that are too old, and all but the newest `maxCount`. */
export function expired(items: Kept[], { maxCount, maxAgeMs }: RetentionLimits, nowMs: number): string[] {
  return items
    .toSorted((left, right) => right.timeMs - left.timeMs || (left.path < right.path ? 1 : -1))
    .filter(({ timeMs }, newer) => (maxAgeMs > 0 && nowMs - timeMs > maxAgeMs) || (maxCount > 0 && newer >= maxCount))
    .map(({ path }) => path);
}

export interface CopyBudget {
  maxCopyBytes: number;
  minFreeBytesAfterCopy: number;
}

/** Returns the reason to refuse a copy of this size, or undefined if it fits the budget. */
export function budgetRefusal(budget: CopyBudget, copyBytes: number, freeBytes: number): string | undefined {
  const { maxCopyBytes, minFreeBytesAfterCopy } = budget;
  if (maxCopyBytes > 0 && copyBytes > maxCopyBytes) {
    return `the copy would take ${copyBytes} bytes, above ephemeral.maxCopyBytes (${maxCopyBytes}). Ignore large files, or raise the limit.`;
  }
  if (minFreeBytesAfterCopy > 0 && freeBytes - copyBytes < minFreeBytesAfterCopy) {
    return `a copy of ${copyBytes} bytes would leave ${freeBytes - copyBytes} bytes free, below ephemeral.minFreeBytesAfterCopy (${minFreeBytesAfterCopy}). Free some space, or lower the limit.`;
  }
  return undefined;
}
