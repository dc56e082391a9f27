import assert from "node:assert/strict";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { memoryGauge, miseEnvironment, outputOf, peerProgram, writeFiles } from "./programs.mjs";

const LAYERS = 10;
const WORKERS = "2";

/** @typedef {{ name: string, needs: string[], command: string }} Unit */

/** Each unit needs two of the layer before, and adds its name to one file. @param {number} count @returns {Unit[]} */
function layeredUnits(count) {
  const width = count / LAYERS;
  return Array.from({ length: count }, (_, index) => {
    const before = index - (index % width) - width;
    const needs = before < 0 ? [] : [index, index + 1].map((near) => `u${before + (near % width)}`);
    return { name: `u${index}`, needs, command: `/bin/echo u${index} >>ran` };
  });
}

/** The same graph for each tool. @param {Unit[]} units @returns {Record<string, unknown>} */
function projectFiles(units) {
  const last = units.slice(-units.length / LAYERS).map(({ name }) => name);
  /** @param {(unit: Unit) => unknown} entry */
  const byName = (entry) => Object.fromEntries(units.map((unit) => [unit.name, entry(unit)]));
  /** @param {(unit: Unit) => string} entry */
  const lines = (entry) => units.map(entry).join("\n");
  const workflow = { maxWorkers: Number(WORKERS), units: byName(({ name, needs }) => ({ taskId: name, needs })) };
  return {
    "nixfied.config.json": {
      project: { id: "bench" },
      tasks: byName(({ command }) => ({ command })),
      workflows: { "workflow.ci.all": workflow },
    },
    Makefile: `SHELL := bash\nall: ${last.join(" ")}\n${lines(({ name, needs, command }) => `${name}: ${needs.join(" ")}\n\t@${command}`)}\n`,
    "build.ninja": `rule run\n  command = $line\n${lines(({ name, needs, command }) => `build ${name}: run ${needs.join(" ")}\n  line = ${command}`)}\n`,
    "mise.toml": `[tasks.all]\ndepends = ${JSON.stringify(last)}\n${lines(({ name, needs, command }) => `[tasks.${name}]\ndepends = ${JSON.stringify(needs)}\nrun = "${command}"`)}\n`,
    "package.json": {
      scripts: { all: "wireit", ...byName(() => "wireit") },
      wireit: { all: { dependencies: last }, ...byName(({ needs, command }) => ({ command, dependencies: needs })) },
    },
  };
}

/** @param {string} project @param {Unit[]} units @returns {void} */
function checkEachRanInOrder(project, units) {
  const ran = readFileSync(join(project, "ran"), "utf8").trimEnd().split("\n");
  const turns = new Map(ran.map((name, turn) => [name, turn]));
  assert.equal(ran.length, units.length);
  for (const { name, needs } of units) {
    assert.ok(turns.has(name) && needs.every((need) => Number(turns.get(need)) < Number(turns.get(name))), name);
  }
  rmSync(join(project, "ran"));
}

/** @param {import("./compare.mjs").Bench} bench */
export default async function measure({ nixfied, folder, compare }) {
  /** @param {number} count */
  function project(count) {
    const units = layeredUnits(count);
    const path = writeFiles(join(folder, String(count)), projectFiles(units));
    return (/** @type {string[]} */ argv, /** @type {NodeJS.ProcessEnv} */ env = {}) =>
      () => {
        outputOf(argv, path, env);
        return () => checkEachRanInOrder(path, units);
      };
  }
  const [small, large] = [project(1000), project(10_000)];
  const gauge = memoryGauge(folder);
  const wireitBin = join(peerProgram("wireit"), "../../../.bin");
  const times = await compare(
    {
      ours: small([process.execPath, nixfied, "ci"]),
      make: small(["make", "-j", WORKERS]),
      ninja: small(["ninja", "-j", WORKERS]),
      wireit: small(["npm", "run", "all"], { PATH: `${wireitBin}:${process.env.PATH}`, WIREIT_PARALLEL: WORKERS }),
      mise: small([peerProgram("mise"), "run", "--jobs", WORKERS, "all"], miseEnvironment(folder)),
      large: large([process.execPath, nixfied, "ci"], gauge.env),
    },
    3,
  );
  const ours = { work: "1,000 units of a real program, 2 workers", oursMs: times.ours };
  return [
    { ...ours, peer: "make with bash", peerMs: times.make },
    { ...ours, peer: "ninja with sh", peerMs: times.ninja },
    { ...ours, peer: "wireit", peerMs: times.wireit },
    { ...ours, peer: "mise", peerMs: times.mise },
    { work: "10,000 units", peer: "ours with 1,000", oursMs: times.large, peerMs: times.ours },
    { work: "10,000 units, peak memory", megabytes: gauge.megabytes() },
  ];
}
