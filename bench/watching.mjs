// What watching costs a suite that opens many files and starts many processes, and the memory for a very long trace.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY } from "../scripts/set-up.mjs";
import { memoryGauge, outputOf, writeFiles } from "./programs.mjs";

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function watching({ nixfied, folder, compare }) {
  const [tools, env] = [join(folder, "tools"), { PACKAGES: join(REPOSITORY, "node_modules") }];
  cpSync(join(REPOSITORY, "fixtures/clean/tools"), tools, { recursive: true });
  const commit = "git init -q && git add -A && git -c user.name=ci -c user.email=ci@example.invalid commit -qm Start";
  outputOf(["sh", "-c", commit], tools);
  const watched = (/** @type {string} */ observer) => () => {
    const argv = [process.execPath, nixfied, "test-isolation", "--json", "--observer", observer];
    assert.equal(JSON.parse(outputOf(argv, tools, env)).proved, true);
  };
  const twice = '"$@" & first=$!; "$@"; wait "$first"';
  const unwatched = () =>
    void outputOf(["sh", "-ec", twice, "sh", process.execPath, nixfied, "ci", "--ephemeral"], tools, env);
  const { peer, ...observers } = await compare(
    { strace: watched("strace"), sampling: watched("sampling"), peer: unwatched },
    3,
  );

  const rows = Object.entries(observers).map(([observer, oursMs]) => ({
    work: `2 cells of fixtures/clean/tools, watched by ${observer}`,
    peer: "two ephemeral runs",
    oursMs,
    peerMs: peer,
  }));
  const memory = [10_000, 1_000_000].map((calls) => {
    const script = `for (let at = 0; at < ${calls} / 2; at++) fs.closeSync(fs.openSync(at + ".tmp", "w")), fs.unlinkSync(at + ".tmp")`;
    const project = writeFiles(join(folder, `calls-${calls}`), {
      "nixfied.config.json": { project: { id: "calls" }, tasks: { "task.ci": { command: `node -e '${script}'` } } },
    });
    const gauge = memoryGauge(folder);
    const flags = ["--envs", "dev", "--slots", "9", "--observer", "strace"];
    outputOf([process.execPath, nixfied, "test-isolation", ...flags], project, gauge.env);
    return {
      work: `a cell with ${calls.toLocaleString("en")} traced calls, peak memory`,
      megabytes: gauge.megabytes(),
    };
  });
  return [...rows, ...memory];
}
