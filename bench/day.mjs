// `up` against the same servers started bare, `up` when they are up, and `ps` among thirty checkouts.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { outputOf, writeFiles } from "./programs.mjs";

const CHECKOUTS = 30;
const BASE_PORTS = { web: 7100, api: 7200 };
const SERVER = 'require("node:http").createServer((_, out) => out.end("ok")).listen(process.env.PORT, "127.0.0.1");';

/** @param {string} name @param {object} [more] */
const service = (name, more) => ({
  command: `exec "${process.execPath}" src/server.cjs`,
  ports: { http: name },
  probes: { ready: [{ kind: "http" }] },
  ...more,
});

/** @param {string} folder @param {string} id @param {string} network @returns {string} */
function makeCheckout(folder, id, network) {
  const declaration = {
    project: { id },
    ports: BASE_PORTS,
    envs: { dev: { offset: 10 } },
    slots: { default: "auto", max: CHECKOUTS + 5, network },
    services: { web: service("web", { watch: ["src/**"] }), api: service("api") },
  };
  return writeFiles(folder, { "nixfied.config.json": declaration, "src/server.cjs": SERVER });
}

/** Starts both servers without Nixfied, and waits until they answer. @param {string} cwd */
async function startBare(cwd) {
  const servers = Object.values(BASE_PORTS).map(async (port) => {
    const env = { ...process.env, PORT: String(port) };
    const server = spawn(process.execPath, ["src/server.cjs"], { cwd, env, stdio: "ignore" });
    while (!(await fetch(`http://127.0.0.1:${port}`).catch(() => undefined))?.ok) await pause(5);
    return server;
  });
  const started = await Promise.all(servers);
  return () => Promise.all(started.map((server) => (server.kill(), once(server, "exit"))));
}

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  /** @param {string} cwd @param {string[]} words @returns {string} */
  const ours = (cwd, ...words) => outputOf([process.execPath, nixfied, ...words], cwd);
  const node = () => void outputOf([process.execPath, "-e", ""], folder);
  const rows = [];
  for (const network of ["shared", "auto"]) {
    const checkout = makeCheckout(join(folder, network), network, network);
    const up = () => void ours(checkout, "up");
    const down = () => void ours(checkout, "down");
    try {
      const cold = await compare({ ours: () => (up(), down), bare: () => startBare(checkout) }, 11);
      up();
      const warm = await compare({ ours: up, node }, 21);
      rows.push(
        { work: `up, two servers, ${network} network`, peer: "a bare start", oursMs: cold.ours, peerMs: cold.bare },
        { work: `up when they are up, ${network} network`, peer: "node -e ''", oursMs: warm.ours, peerMs: warm.node },
      );
    } finally {
      down();
      ours(checkout, "slots", "release");
    }
  }

  const checkouts = Array.from({ length: CHECKOUTS }, (_, at) => makeCheckout(join(folder, `c${at}`), "many", "auto"));
  const [first = ""] = checkouts;
  try {
    for (const checkout of checkouts) ours(checkout, "ports");
    for (const count of [3, CHECKOUTS]) {
      // Only the service without a watcher, so that thirty checkouts fit in a small machine's memory.
      for (const checkout of checkouts.slice(0, count)) ours(checkout, "up", "api");
      const ps = () => {
        const output = ours(first, "ps", "--json");
        return () => assert.equal(output.match(/"status": "up"/g)?.length, count);
      };
      const times = await compare({ ps, node }, 21);
      const work = `ps, ${CHECKOUTS} checkouts, ${count} of them up`;
      rows.push({ work, peer: "node -e ''", oursMs: times.ps, peerMs: times.node });
    }
  } finally {
    ours(first, "down", "--all");
  }
  return rows;
}
