import fc from "fast-check";
import { expect, test } from "vitest";
import { heavyLimit, stepQueue, waitsFor, type Ticket } from "./queue.js";

const SEEDED = { seed: 30, numRuns: 500 };

const events = fc.array(
  fc.record({ does: fc.constantFrom("join", "join", "nest", "end", "die"), which: fc.nat(), limit: fc.nat(3) }),
  { maxLength: 40, size: "max" },
);

const isAdmitted = (queue: Ticket[], { runId }: Ticket) => waitsFor(queue, runId).length === 0;
const placesOf = (tickets: Ticket[]) => [...new Set(tickets.map(({ place }) => place))];

/** Plays the events, and calls `check` with the queue before and after each. Only an admitted run ends by itself. */
function play(
  all: { does: string; which: number; limit: number }[],
  check?: (before: Ticket[], after: Ticket[]) => void,
) {
  let queue: Ticket[] = [];
  for (const [at, { does, which, limit }] of all.entries()) {
    const candidates = does === "end" ? queue.filter((one) => isAdmitted(queue, one)) : queue;
    const chosen = candidates.length === 0 ? [] : [candidates[which % candidates.length]!.runId];
    const next = /join|nest/.test(does)
      ? stepQueue(queue, { type: "join", ticket: { runId: `r${at}`, limit }, inside: does === "nest" ? chosen : [] })
      : stepQueue(queue, { type: "leave", runIds: chosen });
    check?.(queue, next);
    queue = next;
  }
  return queue;
}

test("with one limit, exactly the earliest places are admitted", () => {
  fc.assert(
    fc.property(events, fc.integer({ min: 1, max: 3 }), (all, limit) => {
      play(
        all.map((event) => ({ ...event, limit })),
        (_before, queue) => {
          const earliest = placesOf(queue).sort((left, right) => Number(left.slice(1)) - Number(right.slice(1)));
          expect(placesOf(queue.filter((one) => isAdmitted(queue, one)))).toEqual(earliest.slice(0, limit));
        },
      );
    }),
    SEEDED,
  );
});

test("whoever joins, ends or is killed, no run moves back", () => {
  fc.assert(
    fc.property(events, (all) => {
      play(all, (before, after) => {
        for (const { runId } of before)
          expect(waitsFor(after, runId).length).toBeLessThanOrEqual(waitsFor(before, runId).length);
      });
    }),
    SEEDED,
  );
});

test("every run gets its turn, although an outer run ends only after those inside it", () => {
  fc.assert(
    fc.property(events, (all) => {
      for (let queue = play(all); queue.length > 0;) {
        const [first] = placesOf(queue);
        const family = queue.filter(({ place }) => place === first);
        expect(family.every((one) => isAdmitted(queue, one))).toBe(true);
        queue = stepQueue(queue, { type: "leave", runIds: family.map(({ runId }) => runId) });
      }
    }),
    SEEDED,
  );
});

test.each([
  [undefined, 2, 1],
  ["", 16, 4],
  [undefined, 11, 2],
  ["0", 8, 0],
  ["7", 2, 7],
])("the setting %j with %i processors allows %i", (setting, processors, limit) => {
  expect(heavyLimit(setting, processors)).toBe(limit);
});

test.each(["-1", "1.5", "two"])("the setting %s is refused", (setting) => {
  expect(() => heavyLimit(setting, 4)).toThrow("NIXFIED_MAX_HEAVY");
});
