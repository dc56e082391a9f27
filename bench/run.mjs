// `npm run bench` measures the built command beside its peers, and prints ratios. `npm run bench -- <name>...` picks.
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { installAndBuild, REPOSITORY } from "../scripts/set-up.mjs";
import { compare } from "./compare.mjs";
import "./programs.mjs"; // It notes the environment that installing needs.

const BENCHMARKS = [
  "start-up",
  "units",
  "idle",
  "copy",
  "registry",
  "checkouts",
  "flood",
  "postgres",
  "servers",
  "cells",
  "watching",
  "day",
  "network",
  "outside",
  "moved-listeners",
  "cache",
  "data",
  "test-slots",
  "agents",
  "install",
  "nix",
  "macos",
];

/** @param {import("./compare.mjs").Row} row @returns {string[]} */
function cellsOf({ work, peer = "", oursMs = NaN, peerMs, megabytes, peerMegabytes, count }) {
  if (count !== undefined) return [work, peer, String(count), "", ""];
  const unit = megabytes === undefined ? "ms" : "MB";
  const ours = megabytes ?? oursMs;
  const theirs = peerMegabytes ?? peerMs;
  const comparison = theirs === undefined ? ["", ""] : [`${theirs.toFixed(0)} ${unit}`, (ours / theirs).toFixed(2)];
  return [work, peer, `${ours.toFixed(0)} ${unit}`, ...comparison];
}

/** @param {string[][]} rows @returns {string} */
function markdownTable([head = [], ...body]) {
  const widths = head.map((_, column) => Math.max(3, ...[head, ...body].map((row) => row[column]?.length ?? 0)));
  /** @param {string[]} row @returns {string} */
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |`;
  return [head, widths.map((width) => "-".repeat(width)), ...body].map(line).join("\n");
}

const names = process.argv.length > 2 ? process.argv.slice(2) : BENCHMARKS;
const unknown = names.find((name) => !existsSync(new URL(`${name}.mjs`, import.meta.url)));
if (unknown !== undefined) {
  console.error(`ERROR: unknown benchmark "${unknown}"; known: ${BENCHMARKS.join(", ")}`);
  process.exit(2);
}
process.chdir(REPOSITORY);
if (!(await installAndBuild(["--bundles-only"]))) process.exit(1);
// This variable adds the same time to every start of Node, which would flatter each ratio.
delete process.env.NODE_EXTRA_CA_CERTS;

const rows = [];
for (const name of names) {
  console.error(`INFO: ${name}`);
  const folder = mkdtempSync(join(tmpdir(), "nixfied-bench-"));
  process.env.NIXFIED_STATE_DIR = join(folder, "state");
  try {
    const { default: measure } = await import(`./${name}.mjs`);
    rows.push(...(await measure({ nixfied: join(REPOSITORY, "dist/nixfied.cjs"), folder, compare })));
  } catch (error) {
    console.error(`ERROR: ${name}: ${error instanceof Error ? error.message : error}`);
    process.exitCode = 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
console.log(
  `${cpus().length} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.version}\n`,
);
console.log(markdownTable([["work", "peer", "ours", "theirs", "ratio"], ...rows.map(cellsOf)]));
