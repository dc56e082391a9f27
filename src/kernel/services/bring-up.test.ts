import { expect, test } from "vitest";
import { decideUp, type RunningService } from "./bring-up.js";

const FACTS = ["isMisplaced", "isOutdated", "isUnhealthy", "isInUse", "isInTerminal"] as const;
const everyCase = Array.from(
  { length: 2 ** FACTS.length },
  (_, bits) =>
    Object.fromEntries(FACTS.map((fact, at) => [fact, ((bits >> at) & 1) === 1])) as object as RunningService,
);

test("a service that is down is started", () => {
  expect(decideUp(undefined)).toBe("start");
});

test.each(everyCase)("the rules hold for %o", (running) => {
  const step = decideUp(running);
  const disturbs = step === "restart" || step === "replace";
  expect(step === "keep").toBe(!running.isMisplaced && !running.isOutdated && !running.isUnhealthy);
  if (running.isUnhealthy) expect(["restart", "replace", "refuse"]).toContain(step);
  if (running.isInTerminal || (running.isInUse && !running.isUnhealthy)) expect(disturbs).toBe(false);
  // A stop would end the holds of the runs that use it.
  if (running.isInUse) expect(step).not.toBe("replace");
});
