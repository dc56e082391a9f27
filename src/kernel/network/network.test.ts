import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { slotOfCaller } from "./callers.js";
import { isAwaitingListener, planForwards, portsToRelay } from "./forwards.js";

const seeded = { seed: Number(process.env.SEED ?? 1), numRuns: 500 };

describe("the slot of a caller", () => {
  const users = [
    { id: "run-a", ownerTag: "111", slot: "a" },
    { id: "service-a", ownerTag: "222", slot: "a" },
    { id: "run-b", ownerTag: "333", slot: "b" },
    { id: "test-c", ownerTag: "444", slot: "c", openedBy: { pid: 7, start: "1" } },
    { id: "test-d", ownerTag: "555", slot: "d", openedBy: { pid: 8, start: "1" } },
    { id: "test-e", ownerTag: "666", slot: "e", openedBy: { pid: 8, start: "1" } },
  ];
  const proc = (facts = {}) => ({ pid: 1, start: "1", ...facts });

  test.each([
    ["its own mark", [[proc({ ownerTag: "333001" })]], "b"],
    ["its nearest marked ancestor", [[proc(), proc({ ownerTag: "222001" }), proc({ ownerTag: "333001" })]], "a"],
    ["its variables before its mark", [[proc({ ownerTag: "111001", sessionId: "test-c" })]], "c"],
    ["the one slot that it opened", [[proc({ pid: 7, ownerTag: "111001" })]], "c"],
    [
      "the slot of the runner above a hidden child",
      [[proc({ hidesVariables: true }), proc({ pid: 7, ownerTag: "111001" })]],
      "c",
    ],
    ["the runner's mark, for a child that shows no variables", [[proc(), proc({ pid: 7, ownerTag: "333001" })]], "b"],
    [
      "nothing: a hidden child of a runner with two slots",
      [[proc({ hidesVariables: true }), proc({ pid: 8, ownerTag: "333001" })]],
      undefined,
    ],
    ["holders that agree", [[proc({ ownerTag: "111001" })], [proc({ ownerTag: "222009" })]], "a"],
    ["its variables alone", [[proc({ sessionId: "run-b" })]], "b"],
    ["nothing: a holder that has gone", [[]], undefined],
    ["nothing: no holder", [], undefined],
    ["nothing: no mark", [[proc(), proc()]], undefined],
    [
      "nothing: a dead run's mark, below a live one's",
      [[proc({ ownerTag: "999001" }), proc({ ownerTag: "111001" })]],
      undefined,
    ],
    ["nothing: a closed slot's variables", [[proc({ ownerTag: "111001", sessionId: "gone" })]], undefined],
    ["nothing: two open slots", [[proc({ pid: 8, ownerTag: "111001" })]], undefined],
    ["nothing: a runner's reused pid", [[proc({ pid: 7, start: "2" })]], undefined],
    ["nothing: a child of a runner", [[proc(), proc({ pid: 7 })]], undefined],
    ["nothing: holders that differ", [[proc({ ownerTag: "111001" })], [proc({ ownerTag: "333001" })]], undefined],
  ])("goes by %s", (_what, holders, slot) => {
    expect(slotOfCaller(holders, users)).toBe(slot);
  });

  test("never changes to another slot when runs end, in whatever order they are listed", () => {
    const origin = fc.record({
      ownerTag: fc.option(fc.constantFrom("111001", "222001", "333001", "999001"), { nil: undefined }),
    });
    const holders = fc.array(fc.array(origin.map(proc), { maxLength: 3 }), { maxLength: 3 });
    const property = fc.property(holders, fc.shuffledSubarray(users), (found, fewer) => {
      expect([slotOfCaller(found, users), undefined]).toContain(slotOfCaller(found, fewer));
    });
    fc.assert(property, seeded);
  });
});

describe("a private network's forwards", () => {
  const endpoint = (key) => ({ port: 100 * key, usualPorts: [100 * key + 1, 100 * key + 2], usualSockets: [] });
  const server = fc.constantFrom("service", "task", { host: "127.0.0.1", port: 9 });
  const claims = fc.array(
    fc.tuple(fc.integer({ min: 1, max: 3 }), server).map(([key, claimed]) => ({ ...endpoint(key), server: claimed })),
    { maxLength: 5 },
  );
  const listening = fc.subarray([1, 2, 3].flatMap((key) => [100 * key, 100 * key + 1, 100 * key + 2]));

  test("bind each address once, stay within one port key, and never lead to another forward", () => {
    const property = fc.property(claims, listening, (claimed, held) => {
      const forwards = planForwards(claimed, held);
      expect(new Set(forwards.map(({ side, address }) => `${side} ${address}`)).size).toBe(forwards.length);
      for (const { side, address, to } of forwards.filter((forward) => forward.to.side === "inside")) {
        for (const port of to.ports) expect(Math.floor(port / 100)).toBe(Math.floor(Number(address) / 100));
        if (side === "inside") expect(held).toContain(to.ports[0]);
      }
    });
    fc.assert(property, seeded);
  });

  test("leave all of a service's ports free until it has chosen one, and then make all of them answer", () => {
    const property = fc.property(claims, listening, (others, held) => {
      const claim = { ...endpoint(1), server: "service" };
      const bound = planForwards([...others, claim], held).flatMap(({ side, address }) =>
        side === "inside" && Number(address) < 200 ? address : [],
      );
      const own = held.filter((port) => port < 200);
      expect(isAwaitingListener([claim], held)).toBe(own.length === 0);
      expect([...bound, ...own].sort()).toEqual(own.length === 0 ? [] : [100, 101, 102]);
    });
    fc.assert(property, seeded);
  });

  const claim = (server, more = {}) => ({ ...endpoint(1), usualSockets: ["/socket"], server, ...more });
  const lines = (claimed, held) =>
    planForwards(claimed, held).map(
      ({ side, address, isIpv6Only, to }) =>
        `${side} ${address}${isIpv6Only ? " on IPv6" : ""} > ${to.side} ${to.host}:${to.ports}`,
    );

  test("lead from outside to whichever port a task listens on", () => {
    expect(lines([claim("task")], [])).toEqual(["outside 100 > inside 127.0.0.1:100,101,102"]);
  });

  test("lead from every address inside to a server outside, also beside a task's claim", () => {
    expect(lines([claim({ host: "far", port: 9 }), claim("task")], [])).toEqual([
      ...[100, 101, 102, "/socket"].map((address) => `inside ${address} > outside far:9`),
      "outside 100 > inside 127.0.0.1:100,101,102",
    ]);
  });

  test("lead every other address to the port that a service chose", () => {
    expect(lines([claim("service", { secondPort: 101 })], [102])).toEqual(
      ["outside 100", "inside 100", "inside /socket", "inside 101 on IPv6"].map(
        (from) => `${from} > inside 127.0.0.1:102`,
      ),
    );
  });

  test("drop a claim that shares any port with a service's", () => {
    expect(lines([claim("service"), claim("task", { port: 200 })], [])).toEqual([]);
  });

  test("wait for a listener only while some service has none", () => {
    const other = { ...endpoint(2), server: "service" };
    expect(isAwaitingListener([claim("task"), other], [200])).toBe(false);
    expect(isAwaitingListener([claim("service"), other], [200])).toBe(true);
  });

  test("do not take the slot's port from a server that binds its second port first", () => {
    expect(planForwards([{ ...endpoint(1), server: "service", secondPort: 101 }], [101])).toEqual([]);
  });
});

test("a usual port needs a relay unless the server listens on it, on this machine", () => {
  expect(portsToRelay([5432, 5433], { host: "127.0.0.1", port: 5432 })).toEqual([5433]);
  expect(portsToRelay([5432, 5433], { host: "db.example", port: 5432 })).toEqual([5432, 5433]);
});
