import assert from "node:assert/strict";
import { existsSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { join } from "node:path";
import { outputOf, writeFiles } from "./programs.mjs";

const FILES = 20_000;

/** @param {string} copy @returns {void} */
function checkAndRemove(copy) {
  const names = readdirSync(join(copy, "src"), { recursive: true, encoding: "utf8" });
  assert.equal(names.filter((name) => name.endsWith(".txt")).length, FILES);
  rmSync(copy, { recursive: true });
}

/**
 * Our side is a whole ephemeral run. Its task fails, so that the copy is kept, as the peers' are.
 * @param {import("./compare.mjs").Bench} bench
 */
async function copySources({ nixfied, folder, compare }) {
  const sources = Array.from({ length: FILES }, (_, index) => [
    `src/${index % 20}/${index % 400}/${index}.txt`,
    `line ${index}\n`.repeat(1 + (index % 200)),
  ]);
  const project = writeFiles(join(folder, "project"), {
    ...Object.fromEntries(sources),
    "nixfied.config.json": { project: { id: "bench" }, tasks: { "task.keep": { command: "false", ephemeral: true } } },
  });
  outputOf(["bash", "--norc", "-c", "git init -q && git add ."], project);
  const copy = join(folder, "copy");
  /** @param {string} script */
  const shell = (script) => () => {
    outputOf(["bash", "--norc", "-c", script, copy], project);
    return () => checkAndRemove(copy);
  };
  const { ours, rsync, cp } = await compare(
    {
      ours: () => {
        const summary = outputOf(
          ["bash", "--norc", "-c", '"$0" "$1" keep --json || :', process.execPath, nixfied],
          project,
        );
        return () => checkAndRemove(join(JSON.parse(summary).ephemeralRoot, "source"));
      },
      rsync: shell('git ls-files -z | rsync -a --from0 --files-from=- . "$0"'),
      cp: shell('mkdir "$0" && cp -a src "$0"'),
    },
    9,
  );
  const work = "copy 20,000 files";
  return [
    { work, peer: "git ls-files, rsync", oursMs: ours, peerMs: rsync },
    { work, peer: "cp -a", oursMs: ours, peerMs: cp },
  ];
}

/**
 * A whole ephemeral run that passes, so that it also deletes its copy. The files are this repository's own packages.
 * @param {import("./compare.mjs").Bench} bench
 */
async function copyPackages({ nixfied, folder, compare }) {
  const command = "test -x node_modules/.bin/tsc && pwd";
  const project = writeFiles(join(folder, "packages"), {
    ".gitignore": "node_modules\n",
    "nixfied.config.json": {
      project: { id: "bench" },
      ephemeral: { includeIgnored: ["node_modules"] },
      tasks: { "task.look": { command, ephemeral: true } },
    },
  });
  outputOf(["bash", "--norc", "-c", 'git init -q && git add . && cp -a "$0" .', realpathSync("node_modules")], project);
  const files = outputOf(["find", "node_modules", "-type", "f"], project).trim().split("\n").length;
  /** @param {string[]} argv */
  const side = (argv) => () => {
    const copy = outputOf(argv, project).trim();
    return () => assert.ok(copy.startsWith("/") && !existsSync(copy));
  };
  const script = `cp -a . "$0" && (cd "$0" && ${command}) && rm -rf "$0"`;
  const { ours, cp } = await compare(
    {
      ours: side([process.execPath, nixfied, "look"]),
      cp: side(["bash", "--norc", "-c", script, join(folder, "copy")]),
    },
    9,
  );
  const work = `copy and delete a node_modules of ${files.toLocaleString("en")} files`;
  return [{ work, peer: "cp -a, rm -rf", oursMs: ours, peerMs: cp }];
}

/** @param {import("./compare.mjs").Bench} bench */
export default async function measure(bench) {
  return [...(await copySources(bench)), ...(await copyPackages(bench))];
}
