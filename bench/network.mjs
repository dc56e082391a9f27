// Usual addresses: what a relay costs a client, what it takes of memory, and how long a private network takes to make.
import assert from "node:assert/strict";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { median } from "./compare.mjs";
import { outputOf, writeFiles } from "./programs.mjs";

const PORTS = { postgres: 21600, sink: 21640, redis: 21740 };
const ROUNDS = 5;
const QUERIES = 20_000;
const CONNECTIONS = 200;
const GETS = 100_000;

/** A server that reads all its input, and answers with the number of bytes. */
const SINK = `require("net").createServer({ allowHalfOpen: true }, (socket) => {
  let bytes = 0;
  socket.on("data", (chunk) => (bytes += chunk.length)).on("end", () => socket.end(String(bytes))).on("error", () => {});
}).listen(process.env.PORT, "127.0.0.1");`;
const SEND = `const socket = require("net").connect(${PORTS.sink}, "127.0.0.1");
  process.stdin.pipe(socket).pipe(process.stdout);`;

/** The most memory that any helper that relays in this mode has had. @param {string} role @returns {number} */
function peakMegabytes(role) {
  const folder = `/tmp/nixfied-${process.getuid?.()}`;
  const lock = readdirSync(folder).find((name) => name.endsWith(".lock") && name.includes(role)) ?? "";
  const holder = readlinkSync(join(folder, lock)).split(":")[0];
  const pids = [holder, ...readFileSync(`/proc/${holder}/task/${holder}/children`, "utf8").split(" ").filter(Boolean)];
  return Math.max(
    ...pids.map((pid) => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1000),
  );
}

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  const project = writeFiles(join(folder, "project"), {
    "sink.cjs": SINK,
    "send.cjs": SEND,
    "nixfied.config.json": {
      project: { id: "bench" },
      ports: PORTS,
      services: {
        postgres: { settings: { password: "" } },
        redis: { settings: { password: "" } },
        sink: { command: "exec node sink.cjs", ports: { tcp: "sink" } },
      },
      tasks: { "task.clock": { command: "date +%s%N" } },
    },
  });
  const PATH = `${outputOf(["pg_config", "--bindir"], folder).trim()}:${process.env.PATH}`;
  /** @param {string} NIXFIED_NETWORK @param {string[]} words @returns {string} */
  const run = (NIXFIED_NETWORK, ...words) =>
    outputOf([process.execPath, nixfied, ...words], project, { PATH, NIXFIED_NETWORK });

  /**
   * Runs pgbench through the usual port and the slot's port in turn, and reads its own timing.
   * @param {string} mode @param {string[]} flags
   */
  function millisecondsPerTransaction(mode, ...flags) {
    /** @param {number} port @returns {number} */
    const once = (port) =>
      1000 /
      Number(/tps = ([\d.]+)/.exec(run(mode, "exec", "--", "pgbench", "-nS", "-p", String(port), ...flags))?.[1]);
    const rounds = Array.from({ length: ROUNDS }, () => [once(PORTS.postgres), once(PORTS.postgres + 10)]);
    return [0, 1].map((side) => median(rounds.map((round) => round[side] ?? NaN)));
  }

  /** The same for redis-benchmark, with its usual 50 clients. @param {string} mode @returns {number[]} */
  function millisecondsOfRedis(mode) {
    const words = ["exec", "--", "redis-benchmark", "--csv", "-t", "get", "-n", String(GETS), "-p"];
    /** @param {number} port @returns {number} */
    const once = (port) => (1000 * GETS) / Number(/"GET","([\d.]+)"/.exec(run(mode, ...words, String(port)))?.[1]);
    const rounds = Array.from({ length: ROUNDS }, () => [once(PORTS.redis), once(PORTS.redis + 10)]);
    return [0, 1].map((side) => median(rounds.map((round) => round[side] ?? NaN)));
  }

  /** @param {string} mode @returns {number} */
  const millisecondsUntilTask = (mode) => -Date.now() + Number(run(mode, "clock")) / 1e6;
  const whole = await compare({ private: () => run("private", "clock"), shared: () => run("shared", "clock") }, 21);
  const making = median(
    Array.from({ length: 21 }, () => millisecondsUntilTask("private") - millisecondsUntilTask("shared")),
  );
  /** @type {import("./compare.mjs").Row[]} */
  const rows = [
    { work: "making a private network", oursMs: making },
    { work: "a short task, private", peer: "the same, shared", oursMs: whole.private, peerMs: whole.shared },
  ];
  for (const mode of ["routed", "private"]) {
    try {
      for (const service of ["postgres", "redis", "sink"]) run(mode, "svc", service, "start");
      run(mode, "exec", "--", "pgbench", "-iq");
      for (const clients of [1, 4]) {
        const flags = [`--client=${clients}`, `--transactions=${QUERIES / clients}`];
        const [oursMs, peerMs] = millisecondsPerTransaction(mode, ...flags).map((ms) => ms * QUERIES);
        rows.push({
          work: `pgbench -c ${clients}, ${mode}`,
          peer: "the slot's own port",
          oursMs,
          peerMs,
        });
      }
      const [oursMs, peerMs] = millisecondsOfRedis(mode);
      rows.push({ work: `redis-benchmark, ${mode}`, peer: "the slot's own port", oursMs, peerMs });
      const [usual = NaN, direct = NaN] = millisecondsPerTransaction(
        mode,
        "--connect",
        `--transactions=${CONNECTIONS}`,
      );
      rows.push({
        work: `a new connection's added time, ${mode}`,
        oursMs: usual - direct,
      });
      assert.equal(run(mode, "exec", "--", "bash", "-c", "head -c 1000000000 /dev/zero | node send.cjs"), "1000000000");
      const megabytes = peakMegabytes(mode === "routed" ? `-${PORTS.sink}.` : "network-");
      rows.push({ work: `1 GB through a usual port, ${mode}, peak memory`, megabytes });
    } finally {
      for (const service of ["postgres", "redis", "sink"]) run(mode, "svc", service, "stop");
    }
  }
  return rows;
}
