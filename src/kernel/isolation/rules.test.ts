import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { refusal } from "../../../tests/framework/refusal.js";
import type { Model } from "../../model/types.js";
import { slotPorts } from "../slots/slots.js";
import { batchesOf, cellsOf, requestedCells, slotsForShards, tripwirePorts } from "./cells.js";
import { faultsAmong } from "./findings.js";
import { CACHE_FOLDERS, isWithin } from "./harmless.js";
import type { CellObservation, IsolationScope, SystemAction } from "./observations.js";
import { localPortsIn, slotOfPort } from "./port-owners.js";
import { violationOf } from "./report.js";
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
        fix: 'Use $DB_PORT or $DB_URL in place of 5432. Or leave the code as it is, and set "usualPorts": { "db": [5432] }, "slots": { "network": "auto" }',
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
    ["PGPORT", " 5432 ", [5432]],
    ["PGPORT", "5432x", []],
    ["PGPORT", "x5432", []],
    ["PORT_COUNT", "3000", []],
    ["DSN", "host=localhost", []],
    ["DSN", "port=5432", []],
    ["HOSTS", "0.0.0.0:1,0.0.0.01:2,10.127.0.1:3,localhost.example:4,[::12]:5", [1]],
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
    ["/home/me/proc/x", true],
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

it("lays tripwires on the base ports, the first two slots and the default one", () => {
  const ports = (slots: object) =>
    tripwirePorts({ ports: { api: 3000 }, envs: { dev: { offset: 100 } }, slots }, () => false);
  expect(ports({ max: 9, stride: 1, default: 5 })).toEqual([3000, 3100, 3101, 3105]);
  expect(ports({ max: 0, stride: 1, default: "auto" })).toEqual([3000, 3100]);
});

describe("choosing cells", () => {
  const model = (envs: string[]) => ({ ...plan, slots: { max: 12 }, isolation: { envs, slots: [4] } });
  const NO_FLAGS = { envs: [], slots: [] };

  it("goes by the flags, else by the declaration, else takes every environment", () => {
    const flags = { envs: ["prod", "prod"], slots: ["12", "0", "12"] };
    expect(requestedCells(model(["dev"]), flags)).toEqual({ envs: ["prod"], slots: [12, 0] });
    expect(requestedCells(model(["dev"]), NO_FLAGS)).toEqual({ envs: ["dev"], slots: [4] });
    expect(requestedCells(model([]), NO_FLAGS).envs).toEqual(["prod", "dev"]);
    expect(slotsForShards(model([]))).toEqual([9, 10, 11, 12]);
  });

  it("names every fault in the flags", () => {
    expect(refusal(() => requestedCells(model([]), { envs: ["moon"], slots: ["13", "-1", "1.5"] }))).toEqual([
      2,
      '--envs: unknown environment "moon"; known: prod, dev',
      ...["13", "-1", "1.5"].map((text) => `--slots: "${text}" is not a slot number from 0 to 12`),
    ]);
  });

  it("orders them by slot, then by environment", () => {
    const names = cellsOf(["prod", "dev"], [10, 9]).map(({ env, slot }) => `${env}-${slot}`);
    expect(names).toEqual(["dev-9", "prod-9", "dev-10", "prod-10"]);
  });
});

describe("what a finding says", () => {
  const said = (...cells: CellObservation[]) => judge(...cells).map((finding) => violationOf(finding).detail);
  const PRIVATE = ' Or leave the code as it is, and set "slots": { "network": "private" }';
  const NODE = 'unit "test": node (pid 108)';

  it("for a stray listener, a stray connection and the cell whose port was taken", () => {
    const acts = [connect(3100), connect(5432, "/run/pg"), listen(9229), listen(3000, true), listen(3118)];
    expect(said(cell(8, acts), cell(9, [listen(3118, true)]))).toEqual([
      `the cell's "api" port, 3118, was held by cell dev-8, ${NODE}. Stop that process or keep it to its own ports, or move ports.api: "ports": { "api": 3200 }`,
      `${NODE} listened on port 9229, which is outside the port plan. Listen on port 0, or add "ports": { "extra": 9229 } and use $EXTRA_PORT.${PRIVATE}`,
      `${NODE} tried to listen on port 3000, which is the base port of "api". Use $API_PORT in place of 3000.${PRIVATE}`,
      `${NODE} listened on port 3118, which is the "api" port of slot 9 (dev). Use $API_PORT in place of 3118.${PRIVATE}`,
      `${NODE} connected to 127.0.0.1:3100, which is the "api" port of slot 0 (dev). Use $API_PORT in place of 3100.`,
      `${NODE} connected to /run/pg, which is the usual port of "db". Use $DB_PORT or $DB_URL in place of 5432. Or leave the code as it is, and set "usualPorts": { "db": [5432] }, "slots": { "network": "private" }`,
    ]);
  });

  it("for a port that a stranger holds", () => {
    const taken = cell(8, [listen(3116, true), listen(40_000), { type: "assigned", port: 40_000 }], {
      takenPorts: [{ port: 8516, holder: "nginx" }],
    });
    expect(judge(taken).map(({ what, subject }) => [what, subject])).toEqual([
      [`the cell's "db" port, 8516, was held by nginx`, "8516"],
      [`the cell's "api" port, 3116, was held by someone else, which stopped ${NODE}`, "3116"],
    ]);
  });

  it("for files, in the order of their names", () => {
    const [changed, shared] = [
      ["c", "a", "b", "a"].map((name) => write(`${around.checkout}/${name}`)),
      write("/tmp/x"),
    ];
    expect(
      said(cell(8, [...changed, shared, write("/tmp/mine")]), cell(9, [], { ownFolders: ["/a", "/tmp/x"] })),
    ).toEqual([
      `${NODE} wrote /tmp/x, shared with cell dev-9. Write under $TMPDIR, $STATE_DIR or $CI_ARTIFACTS_DIR. If it is shared on purpose, add it to isolation.allow.paths: "isolation": { "allow": { "paths": ["/tmp/x"] } }`,
      `${NODE} changed ${[..."abc"].map((name) => `${around.checkout}/${name}`).join(", ")}, in the original checkout. Use a relative path or $NIXFIED_PROJECT_ROOT, which lead into the run's own copy.`,
    ]);
  });

  it("for leaked data, a process that stayed and a failure, with causes before effects", () => {
    const leftovers = [
      { actor: "a", program: "sleep", pid: 1, taskId: "t" },
      { actor: "a", program: "sleep", pid: 2 },
      { actor: "b", taskId: "t" },
    ];
    const markersRead = ["db", "cache", "db"].map((service, at) => ({ service, marker: at === 0 ? "m8" : "old" }));
    const failures = [{ cause: "exit", text: "it failed", fix: "Mend it.", quote: [] }];
    const keep = "Keep its data, dumps and replication inside the slot: under $STATE_DIR, and on the slot's own ports.";
    const stayed =
      'was still running after the last unit had ended. Stop it before the task ends, or declare it as a service. If it is meant to stay, set "tasks": { "t": { "leavesDaemons": true } }';
    expect(judge(cell(8, [], { failures }), cell(9, [], { leftovers, markersRead })).map(violationOf)).toMatchObject([
      {
        kind: "data-leak",
        actor: 'service "db"',
        detail: `service "db": it holds a marker that was stored in cell dev-8. ${keep}`,
      },
      { kind: "data-leak", actor: 'service "cache"' },
      { kind: "leaked-process", pid: 1, detail: `a: sleep (pid 1) ${stayed}` },
      { kind: "leaked-process", detail: `b: ${stayed}` },
      { kind: "cell-failed", env: "dev", slot: 8, detail: "it failed. Mend it." },
    ]);
  });
});

describe("what is excused", () => {
  const kindsWith = (more: Partial<IsolationScope>, ...cells: CellObservation[]) =>
    judgeCells(plan, { ...around, ...more }, cells).map(({ kind }) => kind);

  it("ports in a private network, but not files", () => {
    const acts = [listen(9229), connect(3100), write(`${around.checkout}/a`)];
    expect(kindsWith({ network: "private" }, cell(8, acts))).toEqual(["source-mutation"]);
  });

  it("a usual port that the relay routes, but not its socket file", () => {
    expect(kindsWith({ containedPorts: [5432] }, cell(8, [connect(5432)]))).toEqual([]);
    expect(kindsWith({ containedPorts: [5432] }, cell(8, [connect(5432, "/run/pg")]))).toEqual(["foreign-connection"]);
  });

  it("a socket in any of the cell's folders, and a port beyond the last slot", () => {
    const acts = [connect(5432, "/data/pg"), connect(3120), connect(2998)];
    expect(kinds(cell(8, acts, { ownFolders: ["/copy", "/data"] }))).toEqual([]);
  });

  it("a taken port that is shared on purpose", () => {
    expect(kinds(cell(1, [], { takenPorts: [{ port: 3102, holder: "nginx" }] }))).toEqual([]);
  });

  it("random UDP ports that two cells happen to share, if one cell shows that the program picks them", () => {
    const udp = (...ports: number[]) =>
      ports.map((port): SystemAction => ({ type: "listen", port, wasRefused: false, isUdp: true }));
    expect(kinds(cell(8, udp(60933, 41000, 52000)), cell(9, udp(60935)))).toEqual([]);
    expect(kinds(cell(8, udp(60933, 41000)), cell(9, udp(60935)))).toEqual([
      "unplanned-listener 8",
      "unplanned-listener 9",
    ]);
  });

  it("another cell's failed try at the cell's port", () => {
    expect(kinds(cell(8, []), cell(9, [listen(3116, true)]))).toEqual(["unplanned-listener 9"]);
  });

  it("in the checkout, a failed try and an allowed folder, but not bytecode", () => {
    const inCheckout = (name: string, effect?) => cell(8, [write(`${around.checkout}/${name}`, effect)]);
    expect(kinds(inCheckout("lock", "attempt"))).toEqual([]);
    expect(kindsWith({ allowedPaths: ["/other", `${around.checkout}/out`] }, inCheckout("out/a"))).toEqual([]);
    expect(kinds(inCheckout("__pycache__/a.pyc"), { ...inCheckout("__pycache__/a.pyc"), slot: 9 })).toEqual([
      "source-mutation 8",
      "source-mutation 9",
    ]);
  });

  it("the folders in which tools keep caches, and not the rest of the home folder", () => {
    const isCache = (path: string) => CACHE_FOLDERS.some((folder) => isWithin(`/home/${path}`, `/home/${folder}`));
    expect([".npm/x", ".cargo", "go/pkg/mod", "go/src", ".config/x"].map(isCache)).toEqual([
      true,
      true,
      true,
      false,
      false,
    ]);
  });
});

it("lists at most a hundred of the files that a program changed", () => {
  const files = Array.from({ length: 101 }, (_, at) => write(`${around.checkout}/${at}`));
  expect(judge(cell(8, files))[0].paths).toHaveLength(100);
});

it("tells two fixed ports apart, and knows one derived port in two environments", () => {
  const cells = [
    cell(8, [listen(9229), listen(9230)]),
    cell(8, [listen(4016)], { env: "prod" }),
    cell(9, [listen(4118)]),
  ];
  expect(faultsAmong(judge(...cells)).map((fault) => fault.map(({ port }) => port))).toEqual([
    [9229],
    [9230],
    [4016, 4118],
  ]);
});
