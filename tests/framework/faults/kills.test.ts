import { cpSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { signalProcess } from "../../../src/host/processes/process-table.js";
import { liveEntries } from "../../../src/runtime/state/live.js";
import { reasonToSkip } from "../../../steps/support/needs.js";
import { filesIn, KILLS, nothingIsLeft, nothingRuns, openShop, SEED } from "./harness.js";
import type { Shop } from "./shop.js";

/** They run side by side, and two share a slot. In the last, it is the slot's supervisor that is killed. */
const LANES = [
  { checkout: "main", slot: "5", flags: [] },
  { checkout: "main", slot: "5", flags: [] },
  { checkout: "main", slot: "9", flags: ["--ephemeral"] },
  { checkout: "worktree", slot: "auto", flags: [] },
  { checkout: "main", slot: "6", flags: [], killsSupervisor: true },
];

const projectDirOf = (shop: Shop) => join(shop.state, "v1/projects/faults");

async function killAtRandom(shop: Shop) {
  const projectDir = projectDirOf(shop);
  const count = { runs: 0, runtimes: 0, supervisors: 0, chores: 0, killedChores: {} };
  const surprises = [];

  async function drive({ checkout, slot, flags, killsSupervisor }, lane: number) {
    const moments = fc.sample(fc.noBias(fc.nat(1200)), { seed: SEED + lane, numRuns: KILLS * 10 });
    // How long a run takes here, learnt from those that finish, so that kills fall all over one on any machine.
    let spanMs = 0;
    for (const permille of [0, ...moments]) {
      if (count.runtimes >= KILLS) return;
      const began = Date.now();
      const { child, ended } = shop.start(checkout, slot, "ci", ...flags);
      count.runs++;
      const isDue =
        spanMs > 0 && (await Promise.race([sleep((spanMs * permille) / 1000, true), ended.then(() => false)]));
      const services = liveEntries({ projectDir }).filter(
        ({ kind, context }) => kind === "service" && context.slot === 6,
      );
      const victim = isDue && killsSupervisor ? services[permille % services.length] : undefined;
      if (victim !== undefined) signalProcess(victim.process, "SIGKILL");
      count.supervisors += Number(victim !== undefined);
      if (isDue && !killsSupervisor) child.kill("SIGKILL");
      const { code, signal, stderr } = await ended;
      count.runtimes += Number(signal === "SIGKILL");
      if (code === 0) spanMs = Date.now() - began;
      // A run that nothing happened to must not suffer from the others.
      if (signal === null && code !== 0 && !(victim && code === 1))
        surprises.push(`lane ${lane}, exit ${code}: ${stderr}`);
    }
  }

  const isOver = () => count.runtimes >= KILLS;
  await Promise.all([...LANES.map(drive), backUpAndRestore(shop, count, isOver), moveAndPrune(shop, count, isOver)]);
  expect(surprises).toEqual([]);
  expect(count.runtimes).toBeGreaterThanOrEqual(KILLS);
  return count;
}

/** Runs commands that are killed at random, but never the first of a kind, which shows how long one takes. */
function killer(shop: Shop, count, seed: number) {
  const moments = fc.sample(fc.noBias(fc.nat(1500)), { seed, numRuns: 1000 });
  const spans = {};
  return async (kind: string, checkout: string, words: string[], victim = (child) => child.kill("SIGKILL")) => {
    const began = Date.now();
    const { child, ended } = shop.start(checkout, "7", ...words);
    const delay = (spans[kind] * moments[count.chores++ % moments.length]) / 1000;
    const isDue = delay >= 0 && (await Promise.race([sleep(delay, true), ended.then(() => false)]));
    if (isDue) victim(child);
    const { code, stderr } = await ended;
    if (isDue) count.killedChores[kind] = (count.killedChores[kind] ?? 0) + 1;
    else expect({ words, code, stderr }).toMatchObject({ code: 0 });
    if (!isDue) spans[kind] = Date.now() - began;
  };
}

/** Each restore is of a backup that has every row so far, so whichever data it leaves, no row may be missing. */
async function backUpAndRestore(shop: Shop, count, isOver: () => boolean) {
  const run = killer(shop, count, SEED + 10);
  const killSupervisor = () => {
    for (const { kind, context, process } of liveEntries({ projectDir: projectDirOf(shop) }))
      if (kind === "service" && context.slot === 7) signalProcess(process, "SIGKILL");
  };
  for (let round = 0; round < 2 || !isOver(); round++) {
    await shop.output("main", "7", "svc", "postgres", "start");
    await shop.output("main", "7", "run-task", "order");
    await run("backup", "main", ["svc", "postgres", "backup", `b${round}`]);
    const backups = (await shop.output("main", "7", "svc", "postgres", "list-backups")).split("\n");
    const restore = ["svc", "postgres", "restore", `b${round}`];
    if (backups.includes(`b${round}`))
      await run("restore", "main", restore, round % 3 === 2 ? killSupervisor : undefined);
  }
  await shop.output("main", "7", "svc", "postgres", "stop");
}

/** A checkout gets data, is moved, must still have the data after a prune, and is then deleted. */
async function moveAndPrune(shop: Shop, count, isOver: () => boolean) {
  const run = killer(shop, count, SEED + 11);
  for (let round = 0; round < 2 || !isOver(); round++) {
    const [first, second] = [`short-lived-${round}`, `moved-${round}`];
    cpSync(join(shop.root, "main"), join(shop.root, first), { recursive: true });
    const note = await shop.output(first, "7", "note");
    renameSync(join(shop.root, first), join(shop.root, second));
    if (round % 2 === 0) await run("move", second, ["ports"]);
    else await run("prune", "main", ["slots", "prune"]);
    expect(await shop.output(second, "7", "note")).toBe(note);
    rmSync(join(shop.root, second), { recursive: true });
  }
  await shop.output("main", "7", "slots", "prune");
  const left = ["checkouts", "pruned"].flatMap((folder) => readdirSync(join(projectDirOf(shop), folder)));
  expect(left.map((name) => name.replace(/-\w+$/, "")).sort()).toEqual(["main", "worktree"]);
}

async function checkRecords(shop: Shop) {
  const records = [];
  for (const checkout of ["main", "worktree"])
    records.push(...JSON.parse(await shop.output(checkout, "0", "runs", "--all", "--json")));
  const events = filesIn(shop.state)
    .filter((name) => name.endsWith("events.ndjson"))
    .flatMap((name) => {
      const lines = readFileSync(join(shop.state, name), "utf8").trimEnd().split("\n");
      expect(lines.map((line) => JSON.parse(line).seq)).toEqual(lines.map((_, index) => index + 1));
      return lines.map((line) => JSON.parse(line));
    });
  const endings = events.filter(({ type }) => type === "run.ended").map(({ runId, status }) => `${runId} ${status}`);
  expect(endings.sort()).toEqual(records.map(({ runId, status }) => `${runId} ${status}`).sort());
  return { events: events.length, interrupted: records.filter(({ status }) => status === "interrupted").length };
}

async function checkRows(shop: Shop) {
  const ledger = readFileSync(shop.ledger, "utf8").trimEnd().split("\n");
  let rows = 0;
  for (const [checkout, slot] of [
    ["main", "5"],
    ["main", "6"],
    ["main", "7"],
    ["worktree", "auto"],
  ]) {
    const [stateDir, ...stored] = (await shop.output(checkout, slot, "orders")).trimEnd().split("\n");
    const committed = ledger.filter((line) => line.startsWith(`${stateDir} `)).map((line) => line.split(" ").at(-1));
    expect(committed.filter((id) => !stored.includes(id))).toEqual([]);
    rows += committed.length;
  }
  expect(rows).toBeGreaterThan(0);
  return rows;
}

test.skipIf(reasonToSkip("postgres"))(
  `${KILLS} kills leave nothing and lose nothing`,
  { timeout: 120_000 + KILLS * 5000 },
  async () => {
    const { shop, ports } = await openShop();
    await shop.output("main", "5", "ci");

    const count = await killAtRandom(shop);
    await nothingRuns(shop);
    const records = await checkRecords(shop);
    await nothingIsLeft(shop, ports);
    const rows = await checkRows(shop);

    rmSync(join(shop.root, "worktree"), { recursive: true });
    await shop.output("main", "0", "slots");
    expect(filesIn(shop.state).filter((name) => name.includes("/leases/"))).toEqual([]);
    await nothingRuns(shop);
    console.log(JSON.stringify({ seed: SEED, ...count, ...records, rows }));
  },
);
