// What the queue of heavy runs costs, and what the page of `ui` does.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { median } from "./compare.mjs";
import { outputOf, writeFiles } from "./programs.mjs";

const CHECKOUTS = 30;
const IDLE_MS = 20_000;
const ROUNDS = 9;
const STAMP = `perl -MTime::HiRes=time -e 'print time * 1000'`;

const DECLARATION = {
  project: { id: "bench" },
  slots: { default: "auto", max: CHECKOUTS + 5 },
  envs: { prod: { offset: 0 }, dev: { offset: 100 }, test: { offset: 200 } },
  ports: { web: 21900 },
  services: {
    web: { command: `exec node -e 'require("net").createServer().listen(process.env.PORT)'`, ports: { http: "web" } },
  },
  tasks: {
    "task.light": { command: "true" },
    "task.heavy": { command: "true", heavy: true },
    "task.hold": { command: `echo in >&2; read -r; ${STAMP}`, heavy: true },
    "task.next": { command: STAMP, heavy: true },
  },
};

/** @param {number} pid @returns {number} */
function processorMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1]?.split(" ") ?? [];
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  const projects = Array.from({ length: CHECKOUTS }, (_, at) =>
    writeFiles(join(folder, `copy-${at}`), { "nixfied.config.json": DECLARATION }),
  );
  const [first = ""] = projects;
  /** @param {string} cwd @param {string[]} words */
  const run = (cwd, ...words) => outputOf([process.execPath, nixfied, ...words], cwd);
  /** @param {string} word */
  const start = (word) =>
    spawn(process.execPath, [nixfied, word], { cwd: first, env: { ...process.env, NIXFIED_MAX_HEAVY: "1" } });
  const { heavy, light } = await compare({ heavy: () => run(first, "heavy"), light: () => run(first, "light") }, 40);

  const handOvers = [];
  for (let round = 0; round < ROUNDS; round++) {
    const holder = start("hold");
    await once(holder.stderr, "data");
    const waiter = start("next");
    await once(waiter.stderr, "data");
    holder.stdin.end("\n");
    const [[ended], [began]] = await Promise.all([
      once(holder.stdout, "data"),
      once(waiter.stdout, "data"),
      once(waiter, "exit"),
    ]);
    handOvers.push(Number(began) - Number(ended));
  }

  for (const project of projects) run(project, "light");
  const ui = start("ui");
  const url = String(await once(ui.stdout, "data")).trim();
  const [events] = await once(
    get(url.replace("/?", "/events?")).on("error", () => undefined),
    "response",
  );
  events.on("error", () => undefined).resume();
  const idleCost = async () => {
    await sleep(3000);
    const before = processorMs(ui.pid ?? 0);
    await sleep(IDLE_MS);
    return processorMs(ui.pid ?? 0) - before;
  };
  const allDown = await idleCost();
  const delays = [];
  for (let round = 0; round < ROUNDS; round++) {
    const holder = start("hold");
    const shown = new Promise((resolve) =>
      events.on("data", (/** @type {Buffer} */ data) => data.includes("Queue of heavy") && resolve(Date.now())),
    );
    await once(holder.stderr, "data");
    const began = Date.now();
    delays.push(Math.max(0, (await shown) - began));
    holder.stdin.end("\n");
    await Promise.all([once(holder, "exit"), sleep(700 + round * 30)]);
  }
  for (const project of projects) run(project, "up");
  const allUp = await idleCost().finally(() => run(first, "down", "--all"));
  ui.kill();
  await once(ui, "exit");
  const page = `processor time of ui, with ${CHECKOUTS} checkouts that are`;
  return [
    { work: "a heavy task that need not wait", peer: "a light one", oursMs: heavy, peerMs: light },
    { work: "from one heavy task's end to the next run's start", oursMs: median(handOvers) },
    { work: "until the page is sent a run that has begun", oursMs: median(delays) },
    { work: `${page} down`, peer: "the time that passed", oursMs: allDown, peerMs: IDLE_MS },
    { work: `${page} up`, peer: "the time that passed", oursMs: allUp, peerMs: IDLE_MS },
  ];
}
