// What a checkout's named URL adds to a request, beside the same request to the slot's own port.
import assert from "node:assert/strict";
import { once } from "node:events";
import { Agent, get } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { outputOf, writeFiles } from "./programs.mjs";

const PORT = 21700;
const REQUESTS = 1000;

/** @param {number} port @param {boolean} keepAlive @returns {Promise<void>} */
async function askInTurn(port, keepAlive) {
  const agent = new Agent({ keepAlive });
  for (let count = 0; count < REQUESTS; count++) {
    const request = get({ host: "127.0.0.1", port, agent, headers: { host: "project.bench.localhost" } });
    assert.equal(await text((await once(request, "response"))[0]), "hello");
  }
  agent.destroy();
}

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  const project = writeFiles(join(folder, "project"), {
    "server.cjs": `require("http").createServer((_, response) => response.end("hello")).listen(process.env.PORT, "127.0.0.1");`,
    "nixfied.config.json": {
      project: { id: "bench" },
      slots: { outside: true },
      ports: { web: PORT },
      services: { web: { command: "exec node server.cjs", ports: { http: "web" } } },
    },
  });
  const rows = [];
  for (const NIXFIED_NETWORK of ["routed", "private"]) {
    /** @param {string} command */
    const run = (command) => outputOf([process.execPath, nixfied, command], project, { NIXFIED_NETWORK });
    try {
      run("up");
      for (const keepAlive of [true, false]) {
        const { named, own } = await compare({
          named: () => askInTurn(PORT, keepAlive),
          own: () => askInTurn(PORT + 10, keepAlive),
        });
        const work = `1,000 requests to a named URL, ${keepAlive ? "one connection" : "a connection each"}, ${NIXFIED_NETWORK}`;
        rows.push({ work, peer: "the slot's own port", oursMs: named, peerMs: own });
      }
    } finally {
      run("down");
    }
  }
  return rows;
}
