import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { sharingWarnings, unprovenSharing } from "./blind-spots.js";
import { countUnitsRun, whyNothingRan } from "./coverage.js";
import { optionText } from "./findings.js";
import { missingFileAdvice } from "./missing-files.js";
import type { CellObservation, IsolationScope, SystemAction } from "./observations.js";
import { findPlaces } from "./places.js";
import { containedList, violationOf } from "./report.js";
import { containedFindings, judgeCells } from "./rules.js";

const plan = { ports: { api: 3000 }, envs: { dev: { offset: 10 } }, slots: { max: 19, stride: 1, default: 0 } };
const around: IsolationScope = {
  checkout: "/app",
  addresses: ["127.0.0.1", "192.0.2.7"],
  allowedPorts: [7000],
  allowedPaths: ["/allowed", "sysv:0x00000007"],
  declared: { ports: [7000], paths: ["/allowed"] },
  proxyPorts: [3128],
  presetPorts: { 6379: "redis" },
  listeners: new Map([53, 2375, 3128, 7000, 9200].map((port) => [port, "pid 1 (java)"])),
  usualPorts: {},
  variables: { api: ["API_PORT"] },
};

function cell(slot: number, acts: SystemAction[], program = "node"): CellObservation {
  const actions = acts.map((action) => ({ ...action, actor: 'unit "test"', program, pid: slot }));
  const nothing = { failures: [], takenPorts: [], leftovers: [], markersRead: [] };
  return { env: "dev", slot, ownFolders: [`/cells/${slot}`], marker: "", actions, ...nothing };
}

const both = (...acts: SystemAction[]) => [cell(8, acts), cell(9, acts)];
const kinds = (cells: CellObservation[], more = {}) => [
  ...new Set(judgeCells(plan, { ...around, ...more }, cells).map(({ kind }) => kind)),
];
const connect = (port: number, host = "127.0.0.1"): SystemAction => ({ type: "connect", host, port });
const listen = (port: number, more = {}): SystemAction => ({ type: "listen", port, wasRefused: false, ...more });
const socket = (path: string): SystemAction => ({ type: "socket", path });
const lock = (path: string, isExclusive = true): SystemAction => ({ type: "lock", path, isExclusive });
const write = (path: string, effect = "file") => ({ type: "write", path, effect }) as SystemAction;
const key = (number: number): SystemAction => ({ type: "key", key: `sysv:0x0000000${number}` });

describe("what two cells both do", () => {
  it.each<[string, SystemAction[], string?]>([
    ["a port with a server", [connect(9200)], "shared-endpoint"],
    ["a preset's port without one", [connect(6379, "::1")], "shared-endpoint"],
    ["a dead port", [connect(1234)]],
    ["DNS, an engine, a proxy and an allowed port", [53, 2375, 3128, 7000].map((port) => connect(port))],
    ["another machine", [connect(9200, "203.0.113.1")]],
    ["a socket", [socket("/tmp/queue.sock")], "shared-endpoint"],
    ["an abstract socket", [socket("@queue")], "shared-endpoint"],
    ["a socket that both made", [write("/tmp/q"), socket("/tmp/q")], "shared-write"],
    ["the system's sockets", ["/run/nscd/socket", "/dev/log", "@/tmp/.X11-unix/X0", "/allowed/s"].map(socket)],
    ["a lock", [write("/tmp/a"), lock("/tmp/a")], "shared-resource"],
    ["a database", [write("/tmp/a.sqlite"), lock("/tmp/a.sqlite")], "shared-write"],
    ["a shared lock", [lock("/tmp/a", false)]],
    ["a JVM's and an allowed lock", [lock("/tmp/hsperfdata_me/12"), lock("/allowed/a")]],
    ["a folder that is removed", [write("/tmp/d", "folder"), write("/tmp/d", "folder-removed")], "shared-resource"],
    ["a folder that is called a lock", [write("/tmp/build.lock", "folder")], "shared-resource"],
    ["a folder that stays", [write("/tmp/blocks", "folder"), write("/tmp", "folder-attempt")]],
    ["a key", [key(1)], "shared-resource"],
    ["an allowed key", [key(7)]],
    ["a UDP port", [listen(8125, { isUdp: true })], "unplanned-listener"],
    ["multicast DNS", [listen(5353, { isUdp: true })]],
    ["nameless memory", [write("/memfd:region"), write("/tmp/#12")]],
  ])("%s", (_, actions, kind) => {
    expect(kinds(both(...actions))).toEqual(kind ? [kind] : []);
  });

  it("is nothing if one cell does it alone", () => {
    const actions = [connect(9200), socket("/tmp/q"), lock("/tmp/a"), key(1), listen(8125, { isUdp: true })];
    expect(kinds([cell(8, actions), cell(9, [])])).toEqual([]);
  });

  it("counts a daemon that one cell started and the other found", () => {
    expect(kinds([cell(8, [write("/tmp/q"), socket("/tmp/q")]), cell(9, [socket("/tmp/q")])])).toEqual([
      "shared-endpoint",
    ]);
  });

  it("excuses the key of PostgreSQL, and one that few cells have by chance", () => {
    expect(kinds([cell(8, [key(1)], "postgres"), cell(9, [key(1)], "postgres")])).toEqual([]);
    expect(kinds([1, 1, 2, 3, 4].map((number, slot) => cell(slot, [key(number)])))).toEqual([]);
  });

  it("comes with the place and a fix that can be pasted", () => {
    const [finding] = judgeCells(plan, { ...around, placesOf: () => ["db.js:3"] }, both(connect(6379)));
    expect(violationOf(finding).detail).toBe(
      'unit "test": node (pid 8) connected to 127.0.0.1:6379, and so did cell dev-9 (see db.js:3). ' +
        'Give each slot its own server: set "services": { "redis": {} }, "slots": { "network": "auto" }, and require it in the task. ' +
        'If it is shared on purpose, add it to isolation.allow.ports: "isolation": { "allow": { "ports": [7000, 6379] } }',
    );
    expect(JSON.parse(`{ ${optionText(["a", 'b"'], ["c"])} }`)).toEqual({ a: { 'b"': ["c"] } });
  });
});

describe("ports that a program picks", () => {
  it("are never a violation, however many cells pick how many", () => {
    const ports = fc.array(fc.integer({ min: 10_000, max: 29_999 }), { minLength: 1, maxLength: 100, size: "max" });
    const property = fc.property(fc.array(fc.noBias(ports), { minLength: 2, maxLength: 12 }), (picked) => {
      const cells = picked.map((own, slot) =>
        cell(
          slot,
          own.map((port) => listen(port)),
        ),
      );
      expect(kinds(cells)).toEqual([]);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it("do not hide a fixed one that the project has written down", () => {
    const random = (slot: number) => Array.from({ length: 10 }, (_, at) => listen(20_000 + slot * 100 + at * 7));
    const cells = [8, 9].map((slot) => cell(slot, [listen(9229), ...random(slot)]));
    const placesOf = (port) => (port === 9229 ? ["package.json:4"] : []);
    expect(judgeCells(plan, { ...around, placesOf }, cells).map(({ port }) => port)).toEqual([9229, 9229]);
  });

  it("seen in one cell only count if the observer sees all, or the port is written down", () => {
    const cells = [cell(8, [listen(9229)]), cell(9, [])];
    expect(kinds(cells)).toEqual(["unplanned-listener"]);
    expect(kinds(cells, { isTraced: false })).toEqual([]);
    expect(kinds(cells, { isTraced: false, placesOf: () => ["a:1"] })).toEqual(["unplanned-listener"]);
  });

  it("in the system's range count once a cell is refused another's", () => {
    const cells = [cell(8, [{ type: "assigned", port: 40_000 }]), cell(9, [listen(40_000, { wasRefused: true })])];
    expect(kinds(cells, { isTraced: false })).toEqual(["unplanned-listener"]);
  });
});

describe("a private network", () => {
  const scope = { ...around, network: "private" as const, containedSockets: ["/run/mysqld/mysqld.sock"] };
  const contained = (...actions: SystemAction[]) => containedList(containedFindings(plan, scope, both(...actions)));

  it("contains loopback, abstract sockets and the usual socket files", () => {
    const actions = [listen(3000), connect(9200), socket("@queue"), socket("/run/mysqld/mysqld.sock")];
    expect(kinds(both(...actions), scope)).toEqual([]);
    expect(contained(...actions).map(({ port, paths, cells }) => [port ?? paths[0], cells.length])).toEqual([
      [3000, 2],
      [9200, 2],
      ["@queue", 2],
      ["/run/mysqld/mysqld.sock", 2],
    ]);
  });

  it.each([connect(9200, "192.0.2.7"), socket("/tmp/q"), key(1)])("does not contain %j", (action) => {
    expect([kinds(both(action), scope).length, contained(action)]).toEqual([1, []]);
  });
});

it("names what it saw and could not settle, and warns of an engine and of the original's files", () => {
  const read = (path: string): SystemAction => ({ type: "read", path });
  const cells = both(
    connect(1234),
    read("/tmp/token"),
    read("/tmp/tool"),
    read("/app/a.py"),
    socket("/run/docker.sock"),
  );
  const placesOf = (path) => (path === "/tmp/token" ? ["seed.sh:1"] : []);
  expect(unprovenSharing(plan, { ...around, placesOf }, cells)).toEqual([
    "who wrote /tmp/token, which the cells found and read",
    "what the cells would share on port 1234, where they dialled and nothing listened",
  ]);
  expect(sharingWarnings(around, cells)).toEqual([
    expect.stringMatching(/container engine at \/run\/docker.sock.*\["\/allowed", "\/run\/docker.sock"\]/),
    expect.stringContaining("node read /app/a.py, in the original checkout"),
  ]);
});

it("knows why no unit ran", () => {
  const unit = (name: string, reason: string | null, phase = "main") => ({
    name,
    reason,
    phase,
    attempts: reason ? 0 : 1,
  });
  const [hook, idle] = [unit("set-up", null, "pre"), unit("a", "when-false")];
  expect(countUnitsRun([hook, idle, unit("b", null)])).toBe(1);
  expect(whyNothingRan([[idle], [unit("a", null)]])).toBeUndefined();
  expect(whyNothingRan([[hook]])).toEqual({ isIntended: false, text: expect.stringContaining("has none") });
  expect(whyNothingRan([[idle, unit("b", "dependency-skipped")]]).text).toContain('false for "a". Set');
  expect(whyNothingRan([[idle, unit("b", "service-excluded")]])).toEqual({
    isIntended: true,
    text: expect.stringContaining('"b"'),
  });
  expect(whyNothingRan([]).isIntended).toBe(true);
});

it("gives one option for each kind of lack, and a guess where none is known", () => {
  const sought = [
    { kind: "ignored", path: "keys" },
    { kind: "outside", path: "../x", link: "x" },
    { kind: "ignored", path: ".venv" },
  ];
  expect(missingFileAdvice(sought, ["dist"], ["node_modules"])).toEqual([
    'The copy leaves out keys, .venv: set "ephemeral": { "includeIgnored": ["node_modules", "keys", ".venv"] } (ephemeral.includeIgnored).',
    "The copy cannot reach ../x (through the link x), outside the repository: use an absolute path.",
  ]);
  expect(missingFileAdvice([], ["dist"], [])).toEqual([expect.stringMatching(/^If it passes.*\["dist"\]/)]);
  expect(missingFileAdvice([], [], [])).toEqual([]);
});

describe("places", () => {
  const files = Object.entries({
    "compose.yaml": "ports: [6379:6379]",
    "a.js": "const size = 16379, version = 6379.1;\nretries = 6379\nconnect('localhost:6379')",
    "lib/b.js": "open(dir + '/jobs.lock'); shmget(0x5EED); port = 6379; open('/tmp/a.log.old')",
  }).map(([path, text]) => ({ path, text }));

  it.each([
    [6379, "", ["a.js:3", "lib/b.js:1", "a.js:2"]],
    [6379, "node b.js", ["lib/b.js:1"]],
    ["/tmp/jobs.lock", "", ["lib/b.js:1"]],
    ["/tmp/a.log", "", []],
    ["sysv:0x00005eed", "", ["lib/b.js:1"]],
  ])("of %s, used by %j", (wanted, program, places) => {
    expect(findPlaces(files, wanted, program)).toEqual(places);
  });
});

describe("what a finding says", () => {
  const read = (path: string): SystemAction => ({ type: "read", path });
  const said = (...acts: SystemAction[]) => judgeCells(plan, around, both(...acts)).filter(({ slot }) => slot === 8);

  it.each<[SystemAction[], string, string[]]>([
    [[connect(9200)], "connected to 127.0.0.1:9200, where pid 1 (java) listens", ['"ports": { "extra": 9200 }']],
    [[connect(6379)], "connected to 127.0.0.1:6379", ['"services": { "redis": {} }', '"ports": [7000, 6379]']],
    [[socket("/tmp/q")], "connected to the socket /tmp/q", ["$STATE_DIR", '"paths": ["/allowed", "/tmp/q"]']],
    [[lock("/tmp/a")], "locked /tmp/a", ["$STATE_DIR", '"paths": ["/allowed", "/tmp/a"]']],
    [[write("/tmp/a.lck", "folder")], "used the lock folder /tmp/a.lck", ['"paths": ["/allowed", "/tmp/a.lck"]']],
    [[key(1)], "used the System V key 0x00000001", ["IPC_PRIVATE", '"paths": ["/allowed", "sysv:0x00000001"]']],
    [[{ type: "key", key: "mqueue:/jobs" }], "used the message queue /jobs", ['"mqueue:/jobs"]']],
  ])("%j", (actions, what, advice) => {
    const [finding, ...others] = said(...actions);
    expect(others).toEqual([]);
    expect(finding!.what).toBe(`unit "test": node (pid 8) ${what}, and so did cell dev-9`);
    for (const part of advice) expect(finding!.fix).toContain(part);
  });

  it("is nothing if each cell uses a thing of its own", () => {
    const own = (n: number) => [
      connect(n === 1 ? 9200 : 6379),
      lock(`/tmp/${n}`),
      write(`/tmp/${n}.lock`, "folder"),
      socket(`/tmp/${n}.sock`),
    ];
    expect(kinds([cell(8, own(1)), cell(9, own(2))])).toEqual([]);
  });

  it.each([
    [connect(2376), "127.0.0.1:2376", '"ports": [7000, 2376]'],
    [socket("/run/docker.sock"), "/run/docker.sock", '"paths": ["/allowed", "/run/docker.sock"]'],
  ])("the engine at %j is one caution for each program", (use, address, advice) => {
    const found = sharingWarnings(around, [...both(use), cell(7, [use], "docker")]);
    expect(found.map((text) => text.split(". ")[0])).toEqual(
      ["node", "docker"].map((program) => `unit "test": ${program} used the container engine at ${address}`),
    );
    expect(found[0]).toContain(advice);
  });

  it("another server, an allowed engine and another machine's are no caution", () => {
    const uses = [connect(9200), socket("/tmp/q"), connect(2375), socket("/allowed/docker.sock")];
    const scope = { ...around, allowedPorts: [2375] };
    expect(sharingWarnings(scope, both(...uses, connect(2376, "203.0.113.1")))).toEqual([]);
  });

  it("asks who wrote a file only if the project names it, several cells read it, and none wrote it", () => {
    const scope = { ...around, placesOf: (path: unknown) => (path === "/tmp/unnamed" ? [] : ["a.js:1"]) };
    const reads = ["/app/a.js", "/tmp/made", "/tmp/unnamed"].map(read);
    const cells = (...more: SystemAction[]) => [
      cell(8, [...reads, ...more, write("/tmp/made"), read("/tmp/8")]),
      cell(9, [...reads, ...more, read("/tmp/9")]),
    ];
    expect(unprovenSharing(plan, scope, cells())).toEqual([]);
    expect(unprovenSharing(plan, scope, cells(read("/tmp/seed")))).toEqual([
      "who wrote /tmp/seed, which the cells found and read",
    ]);
  });

  it("advises on a copy that is no git checkout, or lacks what is above the project", () => {
    const sought = [
      { kind: "git", path: ".git" },
      { kind: "parent", path: "../lib" },
    ] as const;
    expect(missingFileAdvice([...sought], [], [])).toEqual([
      'The copy is no git checkout: set "ephemeral": { "git": true } (ephemeral.git).',
      'The copy lacks ../lib, above the project: set "ephemeral": { "scope": "repository" } (ephemeral.scope).',
    ]);
    expect(missingFileAdvice([], [..."abcdef"], [])[0]).toContain(
      '"ephemeral": { "includeIgnored": ["a", "b", "c", "d", "e"] }',
    );
  });
});
