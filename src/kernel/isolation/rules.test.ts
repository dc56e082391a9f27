import fc from "fast-check";
import { describe, expect, it } from "vitest";
import type { Model } from "../../model/types.js";
import { slotPorts } from "../slots.js";
import { batchesOf, tripwirePorts } from "./cells.js";
import { faultsAmong } from "./findings.js";
import type { CellObservation, IsolationScope, SystemAction } from "./observations.js";
import { localPortsIn, slotOfPort } from "./port-owners.js";
import { judgeCells } from "./rules.js";

const plan = {
  ports: { api: 3000, db: 8400 },
  envs: { prod: { offset: 0 }, dev: { offset: 100 } },
  slots: { max: 9, stride: 2, default: 0 },
};
const around: IsolationScope = {
  checkout: "/home/me/.cache/work/app",
  addresses: ["192.0.2.7"],
  allowedPorts: [3102],
  allowedPaths: ["/home/me/.cache"],
  usualPorts: { db: 5432 },
  variables: { api: ["API_PORT"], db: ["DB_PORT", "DB_URL"] },
};

function cell(slot: number, acts: SystemAction[], more: Partial<CellObservation> = {}): CellObservation {
  const actions = acts.map((action) => ({ ...action, actor: 'unit "test"', program: "node", pid: 100 + slot }));
  const nothing = { failures: [], takenPorts: [], leftovers: [], markersRead: [] };
  return { env: "dev", slot, ownFolders: [`/cells/${slot}`], marker: `m${slot}`, actions, ...nothing, ...more };
}

const listen = (port: number, wasRefused = false): SystemAction => ({ type: "listen", port, wasRefused });
const connect = (port: number, host = "127.0.0.1"): SystemAction => ({ type: "connect", host, port });
const write = (path: string, effect: "file" | "folder" | "attempt" = "file"): SystemAction => ({
  type: "write",
  path,
  effect,
});
const judge = (...cells: CellObservation[]) => judgeCells(plan, around, cells);
const kinds = (...cells: CellObservation[]) => judge(...cells).map(({ kind, slot }) => `${kind} ${slot}`);

describe("ports", () => {
  it.each([
    ["127.0.0.2", 3100, true],
    ["::ffff:127.0.0.1", 3000, true],
    ["::", 8400, true],
    ["192.0.2.7", 3100, true],
    ["/run/postgresql/.s.PGSQL.5432", 5432, true],
    ["/cells/8/pg/.s.PGSQL.5432", 5432, false],
    ["192.0.2.8", 3100, false],
    ["127.0.0.1", 3101, false],
    ["127.0.0.1", 3102, false],
    ["127.0.0.1", 3116, false],
  ])("a connection to %s port %i is foreign: %s", (host, port, isForeign) => {
    expect(kinds(cell(8, [connect(port, host)]))).toEqual(isForeign ? ["foreign-connection 8"] : []);
  });

  it("names the culprit, the port and the variables", () => {
    expect(judge(cell(8, [connect(5432, "::1"), connect(5432)]))).toMatchObject([
      {
        what: 'unit "test": node (pid 108) connected to [::1]:5432, which is the usual port of "db"',
        fix: "Use $DB_PORT or $DB_URL in place of 5432.",
      },
    ]);
  });

  it("takes a refusal on the cell's own port for a stranger, unless the cell got that port too", () => {
    expect(kinds(cell(8, [listen(3116, true)]))).toEqual(["foreign-listener 8"]);
    expect(kinds(cell(8, [listen(3116), listen(3116, true)]))).toEqual([]);
  });

  it("counts a fixed port as one fault, and a derived port as another", () => {
    const cells = [7, 8, 9].map((slot) => cell(slot, [listen(9229, slot > 7), listen(4100 + slot * 2)]));
    expect(faultsAmong(judge(...cells)).map((fault) => fault.map(({ port }) => port))).toEqual([
      [9229, 9229, 9229],
      [4114, 4116, 4118],
    ]);
  });

  it("finds the slot of every port of the plan", () => {
    const property = fc.property(fc.constantFrom("prod", "dev"), fc.nat(9), (env, slot) => {
      for (const [key, port] of Object.entries(slotPorts(plan, { env, slot }))) {
        expect(slotOfPort(plan, port)).toEqual({ key, env, slot });
        expect(slotOfPort(plan, port + 1)).toBeUndefined();
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it.each([
    ["URL", "postgres://user:1234@localhost:5432/db", [5432]],
    ["URL", "http://localhost:80@example.com:81", []],
    ["HOSTS", "127.0.0.1:1,[::1]:2,app.localhost:3,notlocalhost:4", [1, 2, 3]],
    ["DSN", "Server=localhost;Port=5432", [5432]],
    ["DSN", "host=db.example.com port=5432", []],
    ["PGPORT", "5432", [5432]],
    ["TIMEOUT", "3000", []],
  ])("%s=%s names the local ports %j", (name, value, ports) => {
    expect(localPortsIn(name, value)).toEqual(ports);
  });
});

describe("files", () => {
  it.each([
    ["/tmp/log", true],
    ["/dev/shm/lock", true],
    ["@abstract", true],
    ["/home/me/.cache-not/x", true],
    ["/dev/null", false],
    ["/home/me/.cache/tool", false],
    ["/usr/lib/python3/__pycache__/a.pyc", false],
  ])("%s from two cells is shared: %s", (path, isShared) => {
    expect(kinds(cell(8, [write(path)]), cell(9, [write(path)]))).toEqual(
      isShared ? ["shared-write 8", "shared-write 9"] : [],
    );
  });

  it("counts a lost race for a lock file, but not two cells that both found it there", () => {
    expect(kinds(cell(8, [write("/tmp/a")]), cell(9, [write("/tmp/a", "attempt")]))).toHaveLength(2);
    expect(kinds(cell(8, [write("/tmp/a", "attempt")]), cell(9, [write("/tmp/a", "attempt")]))).toEqual([]);
  });

  it("counts a write into another cell's folder", () => {
    expect(kinds(cell(8, [write("/cells/9/x")]), cell(9, []))).toEqual(["shared-write 8"]);
  });

  it("guards a checkout that lies in a cache folder, and sums up many files", () => {
    const files = ["e", "d", "c", "b", "a"].map((name) => write(`${around.checkout}/${name}`));
    expect(judge(cell(8, files))).toMatchObject([
      { kind: "source-mutation", what: expect.stringMatching(/app\/c and 2 more/) },
    ]);
  });
});

it("finds nothing in cells that keep to themselves, and just the one leak that is added", () => {
  const ownActs = (slot: number): SystemAction[] => [
    ...Object.values(slotPorts(plan, { env: "dev", slot })).flatMap((port) => [listen(port), connect(port)]),
    { type: "assigned", port: 40_000 + slot },
    listen(40_000 + slot),
    connect(443, "203.0.113.1"),
    write(`/cells/${slot}/out`),
    write("/tmp/outputs", "folder"),
    write(`/tmp/outputs/${slot}`),
  ];
  const leaks = fc.constantFrom<[string, SystemAction]>(
    ["unplanned-listener", listen(9229)],
    ["foreign-connection", connect(8400)],
    ["source-mutation", write(`${around.checkout}/dist`, "folder")],
  );
  const property = fc.property(fc.uniqueArray(fc.nat(9), { minLength: 1 }), leaks, (slots, [kind, leak]) => {
    expect(kinds(...slots.map((slot) => cell(slot, ownActs(slot))))).toEqual([]);
    const cells = slots.map((slot, at) => cell(slot, [...ownActs(slot), ...(at === 0 ? [leak] : [])]));
    expect(kinds(...cells)).toEqual([`${kind} ${slots[0]}`]);
  });
  fc.assert(property, { seed: 1, numRuns: 25 });
});

it("takes any marker but the cell's own for a leak", () => {
  const reading = (...markers: string[]) =>
    cell(8, [], { markersRead: markers.map((marker) => ({ service: "db", marker })) });
  expect(kinds(reading("m8"), cell(9, []))).toEqual([]);
  expect(judge(reading("m8", "m9"), cell(9, []))[0]?.what).toContain("cell dev-9");
  expect(judge(reading("old"))[0]?.what).toContain("another test");
});

it("makes the fewest waves, of nearly one size", () => {
  const property = fc.property(
    fc.array(fc.nat(), { maxLength: 40 }),
    fc.integer({ min: 1, max: 15 }),
    (cells, limit) => {
      const batches = batchesOf(cells, limit);
      expect(batches.flat()).toEqual(cells);
      expect(batches).toHaveLength(Math.ceil(cells.length / limit));
      for (const batch of batches) expect(batch.length).toBeLessThanOrEqual(limit);
      for (const batch of batches)
        expect(batch.length).toBeGreaterThanOrEqual(Math.floor(cells.length / batches.length));
    },
  );
  fc.assert(property, { seed: 1 });
});

it("lays no tripwire in a slot that is spoken for, not even on a base port", () => {
  expect(tripwirePorts(plan as unknown as Model, ({ slot }) => slot === 0).sort()).toEqual([3002, 3102, 8402, 8502]);
});
