import { expect, test } from "vitest";
import { refusal } from "../../../tests/framework/refusal.js";
import {
  borrowOrder,
  chooseEphemeralSlot,
  chooseLease,
  chooseLeaseToTake,
  requestedSlot,
  slotNumbers,
  slotPorts,
} from "./slots.js";

const MODEL = {
  defaultEnv: "dev",
  ports: { api: 3000 },
  envs: { dev: { offset: 0 }, test: { offset: 100 } },
  slots: { max: 12, stride: 3, default: 2 },
};

test.each([
  [{}, "dev", 2],
  [{ PROJECT_ENV: "", NIX_ENV: "" }, "dev", 2],
  [{ PROJECT_ENV: "test", NIX_ENV: "12" }, "test", 12],
  [{ NIX_ENV: "auto" }, "dev", "auto"],
])("%j asks for %s and slot %s", (variables, env, slot) => {
  expect(requestedSlot(MODEL, variables)).toEqual({ env, slot });
});

test.each(["13", "-1", "1.5", "one"])("NIX_ENV=%s is refused, together with an unknown environment", (text) => {
  expect(refusal(() => requestedSlot(MODEL, { NIX_ENV: text, PROJECT_ENV: "tset" }))).toEqual([
    2,
    'PROJECT_ENV: unknown environment "tset"; did you mean "test"?',
    `NIX_ENV must be a slot number from 0 to 12, or "auto"; it is "${text}"`,
  ]);
});

test("slots run from 0 to the maximum, and each shifts the ports by the stride", () => {
  expect(slotNumbers({ slots: { max: 2 } })).toEqual([0, 1, 2]);
  expect(slotPorts(MODEL, { env: "test", slot: 2 })).toEqual({ api: 3106 });
});

/** One word for each slot: `i` for idle, `l` for leased, and `o` if this checkout has something running in it. */
const slots = (text: string) =>
  text
    .split(" ")
    .map((word, slot) => ({ slot, idle: word.includes("i"), leased: word.includes("l"), ours: word.includes("o") }));

test("runs borrow unleased slots before leased ones, the highest first", () => {
  expect(borrowOrder(slots("il i - i il l il"))).toEqual([3, 1, 6, 4, 0]);
});

test("an ephemeral run takes the slot that was named if that is idle", () => {
  const chosen = [undefined, 0, 1].map((named) => chooseEphemeralSlot(named, slots("il - i")));
  expect(chosen).toEqual([2, 0, 2]);
  expect(chooseEphemeralSlot(0, slots("- -"))).toBeUndefined();
});

test.each([
  ["il - i i", 2],
  ["i lo o", 2],
  ["il -", undefined],
])("among the slots %j, a checkout leases %s", (text, slot) => {
  expect(chooseLease(slots(text))).toBe(slot);
});

test("another project's lease is avoided while any other slot is idle", () => {
  const slots = [0, 1, 2, 3].map((slot) => ({
    slot,
    idle: true,
    leased: false,
    ours: false,
    contested: slot % 3 === 0,
  }));
  expect(chooseLease(slots)).toBe(1);
  expect([2, 3].map((former) => chooseLease(slots, former))).toEqual([2, 1]);
  expect(chooseLease(slots.filter(({ contested }) => contested))).toBe(0);
  expect(borrowOrder(slots)).toEqual([2, 1, 3, 0]);
});

test("the lease that is taken is the idle one that was used longest ago", () => {
  const leases = [5, 1, 3, 9].map((lastUsed, slot) => ({ slot, lastUsed, idle: slot !== 1 }));
  expect(chooseLeaseToTake(leases)).toBe(2);
  expect(chooseLeaseToTake(leases.filter(({ idle }) => !idle))).toBeUndefined();
});
