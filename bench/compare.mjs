/**
 * Two times to compare, or with `megabytes`, an amount of memory.
 * @typedef {{ work: string, peer?: string, oursMs?: number, peerMs?: number, megabytes?: number, peerMegabytes?: number, count?: number }} Row
 * @typedef {{ nixfied: string, folder: string, compare: typeof compare }} Bench
 */

/** @param {number[]} values @returns {number} */
export function median(values) {
  const sorted = values.toSorted((left, right) => left - right);
  return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
}

/**
 * Runs the sides in turn, so that a change in the machine's load falls on all alike, and returns each one's median
 * milliseconds. A first round warms the caches and is not counted. A side may return a function that checks its work
 * and cleans up, which is not timed.
 * @template {string} Name
 * @param {Record<Name, () => unknown>} sides
 * @param {number} rounds
 * @returns {Promise<Record<Name, number>>}
 */
export async function compare(sides, rounds = 5) {
  const tracks = Object.entries(sides).map(([name, side]) => ({ name, side, times: /** @type {number[]} */ ([]) }));
  for (let round = 0; round <= rounds; round++) {
    for (const { side, times } of tracks) {
      const began = performance.now();
      const afterwards = await side();
      if (round > 0) times.push(performance.now() - began);
      if (typeof afterwards === "function") await afterwards();
    }
  }
  return /** @type {Record<Name, number>} */ (
    Object.fromEntries(tracks.map(({ name, times }) => [name, median(times)]))
  );
}
