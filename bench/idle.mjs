// What it costs to keep services up while nothing happens, beside pm2.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { outputOf, peerProgram, writeFiles } from "./programs.mjs";

const SETTLE_MS = 10_000;
const IDLE_MS = 30_000;
const FIRST_PORT = 23_000;
/** Each server listens, so that the network modes have something to route. Its own cost is not counted. */
const SERVER = `use IO::Socket; $s = IO::Socket::INET->new(LocalAddr => "127.0.0.1:$ENV{PORT}", Listen => 9, ReuseAddr => 1); close $c while $c = $s->accept;`;

/** @param {string} path @returns {string} */
function readProc(path) {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return ""; // It has ended.
  }
}

/** The processes that have this folder in their variables, but for the servers. @param {string} folder @returns {string[]} */
const managersIn = (folder) =>
  readdirSync("/proc").filter(
    (pid) => /^\d+$/.test(pid) && readProc(`${pid}/environ`).includes(folder) && readProc(`${pid}/comm`) !== "perl\n",
  );

/** @param {string[]} pids @param {(pid: string) => number} value @returns {number} */
const sum = (pids, value) => pids.reduce((total, pid) => total + value(pid), 0);
/** @param {string[]} pids @returns {number} */
const megabytesOf = (pids) =>
  sum(pids, (pid) => Number(/^Pss:\s*(\d+)/m.exec(readProc(`${pid}/smaps_rollup`))?.[1])) / 1000;
/** @param {string[]} pids @returns {number} */
const processorMsOf = (pids) =>
  sum(pids, (pid) =>
    sum(readdirSync(`/proc/${pid}/task`), (task) => parseInt(readProc(`${pid}/task/${task}/schedstat`))),
  ) / 1e6;

/**
 * Each side is measured alone, because two Node processes share the memory of Node itself.
 * @param {string} folder @param {() => unknown} start @param {() => unknown} stop
 * @returns {Promise<{ megabytes: number, ms: number }>}
 */
async function idleCost(folder, start, stop) {
  try {
    start();
    await pause(SETTLE_MS);
    const pids = managersIn(folder);
    assert.ok(pids.length > 0);
    const before = processorMsOf(pids);
    await pause(IDLE_MS);
    return { megabytes: megabytesOf(pids), ms: processorMsOf(pids) - before };
  } finally {
    stop();
  }
}

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder }) {
  /** @param {number} count @param {string} network */
  function ours(count, network) {
    const names = Array.from({ length: count }, (_, index) => `s${index}`);
    const root = writeFiles(join(folder, `${network}-${count}`), {
      "server.pl": SERVER,
      "nixfied.config.json": {
        project: { id: "bench" },
        slots: { network },
        ports: Object.fromEntries(names.map((name, index) => [name, FIRST_PORT + 40 * index])),
        services: Object.fromEntries(
          names.map((name, index) => [
            name,
            { command: "exec perl server.pl", ports: { tcp: name }, needs: index === 0 ? names.slice(1) : [] },
          ]),
        ),
      },
    });
    const state = join(root, "../state");
    /** @param {string[]} words */
    const run = (...words) => outputOf([process.execPath, nixfied, ...words], root, { NIXFIED_STATE_DIR: state });
    return idleCost(
      state,
      () => run("svc", "s0", "start"),
      () => run("slots", "stop"),
    );
  }

  const home = join(folder, "pm2");
  const apps = [0, 1, 2].map((index) => ({
    name: `s${index}`,
    script: "server.pl",
    env: { PORT: FIRST_PORT + index },
  }));
  writeFiles(home, { "server.pl": SERVER, "apps.json": { apps } });
  /** @param {string[]} words */
  const pm2 = (...words) =>
    outputOf([process.execPath, peerProgram("pm2"), ...words], home, {
      PM2_HOME: home,
      PM2_DISABLE_VERSION_CHECK: "true",
    });
  const theirs = await idleCost(
    home,
    () => pm2("start", "apps.json"),
    () => pm2("kill"),
  );

  const rows = [];
  for (const network of ["shared", "routed", "private"]) {
    const { megabytes, ms } = await ours(3, network);
    const work = `three idle services, ${network}`;
    rows.push(
      { work: `${work}: memory`, peer: "pm2", megabytes, peerMegabytes: theirs.megabytes },
      { work: `${work}: processor time in 30 s`, peer: "pm2", oursMs: ms, peerMs: theirs.ms },
    );
  }
  return [...rows, { work: "100 idle services: memory", megabytes: (await ours(100, "shared")).megabytes }];
}
