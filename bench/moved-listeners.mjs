// What the preload adds to the life of a program that listens and exits. The slot's variables are taken from `exec`.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { isInstalled } from "../scripts/test/system-packages.mjs";
import { outputOf, writeFiles } from "./programs.mjs";

const USUAL = 21800;
const ROUNDS = 100;

/** @type {Record<string, (port: number) => string[]>} */
const PROGRAMS = {
  node: (port) => ["-e", `const server = require("net").createServer().listen(${port}, () => server.close())`],
  python3: (port) => ["-c", `import socket; socket.create_server(("", ${port}))`],
  ruby: (port) => ["-e", `require "socket"; TCPServer.new(${port})`],
};

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  const project = writeFiles(join(folder, "project"), {
    "nixfied.config.json": {
      project: { id: "bench" },
      slots: { network: "routed", moveListeners: true },
      ports: { web: USUAL },
      tasks: {
        "task.usual": { command: `node -e '${PROGRAMS.node?.(USUAL)[1]}'` },
        "task.own": { command: `node -e '${PROGRAMS.node?.(USUAL + 10)[1]}'` },
      },
    },
  });
  /** @param {string[]} words */
  const run = (...words) => outputOf([process.execPath, nixfied, ...words], project);
  const env = JSON.parse(run("exec", "--", "node", "-p", "JSON.stringify(process.env)"));
  const plain = { ...env, NODE_OPTIONS: undefined, PYTHONPATH: undefined, RUBYOPT: undefined };
  const rows = [];
  for (const [name, argsFor] of Object.entries(PROGRAMS).filter(([program]) => isInstalled(program))) {
    const { moved, own } = await compare(
      {
        moved: () => execFileSync(name, argsFor(USUAL), { env }),
        own: () => execFileSync(name, argsFor(USUAL + 10), { env: plain }),
      },
      ROUNDS,
    );
    rows.push({ work: `${name} listens and exits, moved`, peer: "with no preload", oursMs: moved, peerMs: own });
  }
  const { usual, own } = await compare({ usual: () => run("usual"), own: () => run("own") }, 15);
  return [
    ...rows,
    { work: "a task whose listener starts a relay", peer: "on its own port", oursMs: usual, peerMs: own },
  ];
}
