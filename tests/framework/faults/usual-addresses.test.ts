import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { helperFolder } from "../../../src/runtime/helpers/address.js";
import { reasonToSkip } from "../../../steps/support/needs.js";
import { processesOf } from "../../../steps/support/processes.js";
import { KILLS, nothingIsLeft, openShop, SEED } from "./harness.js";
import type { Shop } from "./shop.js";

/** The helpers of each mode, by their command lines, and what a run says when one of them has been killed. */
const MODES = {
  routed: { helpers: / (relays|supervisor)$/, cause: /killed/ },
  private: { helpers: / (supervisor|inside-network)$|pasta|slirp4netns/, cause: /killed/ },
};

/** A helper's child has the helper's command line until it has started its own program, and is left out. */
function helpersOf(shop: Shop, pattern: RegExp) {
  const all = processesOf(shop.root).filter(({ commandLine }) => pattern.test(commandLine));
  return all.filter(
    (child) => !all.some(({ pid, commandLine }) => pid === child.parent && commandLine === child.commandLine),
  );
}

/** In each of three slots, runs follow one another. At a random moment of each, it or one of the helpers is killed. */
async function killAtRandom(shop: Shop, { helpers, cause }) {
  const count = { runs: 0, runtimes: 0, helpers: 0, passed: 0 };
  const surprises = [];

  async function drive(slot: string, lane: number) {
    const draws = fc.sample(fc.noBias(fc.tuple(fc.nat(1200), fc.nat())), { seed: SEED + lane, numRuns: KILLS * 10 });
    let spanMs = 0;
    for (const [permille, pick] of draws) {
      if (count.runtimes + count.helpers >= KILLS) return;
      const began = Date.now();
      const { child, ended } = shop.start("main", slot, "usual");
      count.runs++;
      const isDue =
        spanMs > 0 && (await Promise.race([sleep((spanMs * permille) / 1000, true), ended.then(() => false)]));
      const found = isDue && pick % 2 === 0 ? helpersOf(shop, helpers) : [];
      const helper = found[(pick >> 1) % found.length];
      if (helper !== undefined) count.helpers += Number(kill(helper.pid));
      else if (isDue) child.kill("SIGKILL");
      const { code, signal, stderr } = await ended;
      count.runtimes += Number(signal === "SIGKILL");
      count.passed += Number(code === 0);
      if (code === 0) spanMs = Date.now() - began;
      if (signal === null && code !== 0 && !cause.test(stderr)) surprises.push(`slot ${slot}, exit ${code}: ${stderr}`);
    }
  }

  await Promise.all(["1", "2", "3"].map(drive));
  expect(surprises).toEqual([]);
  expect(count.runtimes + count.helpers).toBeGreaterThanOrEqual(KILLS);
  // A long test that killed no helper has failed to recognise them.
  if (KILLS >= 50) expect(count.helpers).toBeGreaterThan(0);
  return count;
}

function kill(pid: number) {
  try {
    return process.kill(pid, "SIGKILL");
  } catch {
    return false; // It ended by itself.
  }
}

for (const [mode, signs] of Object.entries(MODES)) {
  test.skipIf(reasonToSkip("postgres") ?? (mode === "private" && reasonToSkip("private-network")))(
    `${KILLS} kills in ${mode} mode reach no wrong slot, and leave nothing`,
    { timeout: 120_000 + KILLS * 5000 },
    async () => {
      const { shop, ports } = await openShop();
      shop.network = mode;
      const count = await killAtRandom(shop, signs);
      await nothingIsLeft(shop, ports);
      const ofShop = new RegExp(`^relay-\\d+-(${Object.values(ports).join("|")})\\.`);
      expect(readdirSync(helperFolder()).filter((name) => ofShop.test(name))).toEqual([]);

      const dialled = readFileSync(`${shop.ledger}.usual`, "utf8").trimEnd().split("\n");
      expect(dialled.filter((line) => !/^(\d+) \1$/.test(line))).toEqual([]);
      await shop.output("main", "1", "usual");
      console.log(JSON.stringify({ mode, seed: SEED, ...count, connections: dialled.length }));
    },
  );
}
