import fc from "fast-check";
import { expect, test } from "vitest";
import { slotNumbers, slotPorts } from "../../kernel/slots/slots.js";
import { provePortPlan } from "./port-plan.js";

const plans = fc.record({
  ports: fc.dictionary(fc.constantFrom("a", "b", "c"), fc.integer({ min: 65_440, max: 65_535 }), { minKeys: 1 }),
  envs: fc.dictionary(fc.constantFrom("dev", "test"), fc.record({ offset: fc.nat(20) }), { minKeys: 1 }),
  slots: fc.record({ max: fc.nat(4), stride: fc.integer({ min: 1, max: 5 }) }),
  usualPorts: fc.constant({}),
});

test("a plan is accepted exactly when the ports that the kernel hands out are all distinct and possible", () => {
  const verdicts = new Set();
  const property = fc.property(plans, (plan) => {
    const slots = Object.keys(plan.envs).flatMap((env) => slotNumbers(plan).map((slot) => ({ env, slot })));
    const ports = slots.flatMap((slot) => Object.values(slotPorts(plan, slot)));
    const isSound = new Set(ports).size === ports.length && Math.max(...ports) <= 65_535;
    expect(provePortPlan(plan).length === 0).toBe(isSound);
    verdicts.add(isSound);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
  expect(verdicts.size).toBe(2);
});
