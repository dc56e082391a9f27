import assert from "node:assert/strict";
import { appendFileSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { outputOf, writeFiles } from "./programs.mjs";

const EVENTS = 1_000_000;

/** Repeats a real run's events under new ids. @param {string} from @param {string} to @returns {void} */
function growRegistry(from, to) {
  const lines = readFileSync(join(from, "events.ndjson"), "utf8").trimEnd().split("\n");
  const events = lines.map((line) => JSON.parse(line));
  mkdirSync(to);
  let text = "";
  for (let seq = 1; seq <= EVENTS; seq++) {
    const runId = String(Math.ceil(seq / events.length)).padStart(12, "0");
    text += `${JSON.stringify({ ...events[(seq - 1) % events.length], seq, runId })}\n`;
    if (seq % 10_000 > 0) continue;
    appendFileSync(join(to, "events.ndjson"), text);
    text = "";
  }
}

/** @param {import("./compare.mjs").Bench} bench */
export default async function measure({ nixfied, folder, compare }) {
  const project = writeFiles(join(folder, "project"), {
    "nixfied.config.json": { project: { id: "bench" }, tasks: { "task.nothing": { command: "echo done" } } },
  });
  /** @param {string} registry @param {string[]} words */
  const run = (registry, ...words) =>
    outputOf([process.execPath, nixfied, ...words], project, { NIXFIED_REGISTRY_ROOT: join(folder, registry) });
  run("seed", "nothing");
  growRegistry(join(folder, "seed"), join(folder, "full"));
  let round = 0;
  // Compare in pairs, because a run slows whatever is measured right after it.
  const runs = await compare(
    {
      full: () => assert.equal(run("full", "nothing"), "done\n"),
      empty: () => assert.equal(run(`empty-${round++}`, "nothing"), "done\n"),
    },
    40,
  );
  const lists = await compare(
    {
      full: () => assert.equal(JSON.parse(run("full", "runs", "--json")).length, 20),
      empty: () => assert.equal(JSON.parse(run("empty", "runs", "--json")).length, 0),
    },
    40,
  );
  const common = { peer: "an empty registry" };
  return [
    { ...common, work: "a run, with a million events", oursMs: runs.full, peerMs: runs.empty },
    { ...common, work: "`runs`, with a million events", oursMs: lists.full, peerMs: lists.empty },
  ];
}
