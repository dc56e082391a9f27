// What the flake adds to a run, and how evaluation grows. For the real module system, set NIXPKGS_LIB.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { OfflineNix, realLib } from "../scripts/nix/offline.mjs";
import { callerEnvironment, outputOf, writeFiles } from "./programs.mjs";

const MANY_FILES = 10_000;

const NOOP = { project: { id: "bench" }, tasks: { "task.noop": { command: "echo done" } } };

const TRIVIAL_APPS = `{ noop = { type = "app"; program = "\${
  nixfied.inputs.nixpkgs.legacyPackages.\${system}.writeShellScriptBin "noop" "echo done"}/bin/noop"; }; }`;

/** @param {string} module @returns {string} */
const appsOf = (module) =>
  `(nixfied.lib.mkFlakeOutputs { inherit system; projectRoot = ./.; projectModules = [ (${module}) ]; }).apps`;

/**
 * A chain of tasks and a workflow with a unit for each. One service is excluded, so that every pass runs.
 * @param {number} size
 * @returns {string}
 */
function chainOf(size) {
  const each = (/** @type {string} */ value) =>
    `builtins.listToAttrs (builtins.genList (n: rec { name = "t\${toString n}"; value = ${value}; }) ${size})`;
  const needs = 'needs = if n == 0 then [ ] else [ "t${toString (n - 1)}" ];';
  return `{ nixfied = {
    project.id = "bench"; services.redis = { }; graph.excludedServices = [ "redis" ];
    tasks = ${each(`{ command = "echo \${name}"; ${needs} }`)};
    workflows."workflow.ci".units = ${each(`{ taskId = name; ${needs} }`)};
  }; }`;
}

/**
 * Builds the runtime in an empty store, one derivation at a time as Nix does by default. It downloads the libraries.
 * @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row>}
 */
async function firstBuild({ folder, compare }) {
  const stores = [0, 1].map((index) => new OfflineNix({ root: join(folder, `store-${index}`), downloads: true }));
  const specs = stores[0]?.lockedPackages([]).map(({ tarball }) => tarball.replace(/\/-\/.*?-(\d+\..*)\.tgz$/, "@$1"));
  function ours() {
    const env = { ...callerEnvironment, ...stores.pop()?.env };
    outputOf(["nix", "build", "--max-jobs", "1", "--no-link", "nixfied#nixfied-runtime"], folder, env);
  }
  function npm() {
    const env = { ...callerEnvironment, npm_config_cache: mkdtempSync(join(folder, "npm-")) };
    for (const spec of specs ?? []) outputOf(["npm", "pack", "--silent", spec], env.npm_config_cache, env);
  }
  const times = await compare({ ours, npm }, 1);
  const work = "the flake's first build, one job at a time";
  return { work, peer: "`npm pack` of each library", oursMs: times.ours, peerMs: times.npm };
}

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  const nix = new OfflineNix();
  const { system } = nix;

  /** A locked flake. @param {string} name @param {string} apps @returns {string} */
  function flake(name, apps) {
    const cwd = join(folder, name);
    mkdirSync(cwd);
    writeFileSync(join(cwd, "nixfied.config.json"), JSON.stringify(NOOP));
    writeFileSync(
      join(cwd, "flake.nix"),
      `{ outputs = { self, nixfied }: let system = "${system}"; in { apps.\${system} = ${apps}; }; }`,
    );
    nix.output(["flake", "lock", cwd]);
    return cwd;
  }

  /** @param {string} cwd @param {string[]} argv @param {RegExp} prints @returns {() => Promise<void>} */
  function side(cwd, [program = "", ...args], prints = /^done\n$/) {
    const env = { ...process.env, ...nix.env };
    return async () => {
      const { status, stdout, stderr } = spawnSync(program, args, { cwd, env, encoding: "utf8" });
      if (status !== 0 || !prints.test(stdout)) throw new Error(`${program} ${args.join(" ")} failed:\n${stderr}`);
    };
  }

  const rows = [];
  const trivial = flake("trivial", TRIVIAL_APPS);
  const project = flake(
    "project",
    appsOf('{ nixfied.project.id = "bench"; nixfied.tasks."task.noop".command = "echo done"; }'),
  );
  for (const [label, flags] of Object.entries({ "": [], ", no evaluation cache": ["--no-eval-cache"] })) {
    const run = ["nix", "run", ...flags, ".#noop"];
    const sides = {
      ours: side(project, run),
      app: side(trivial, run),
      task: side(project, [process.execPath, nixfied, "noop"]),
    };
    const { ours, app, task } = await compare(sides, 21);
    const work = `\`nix run\` of a task that does nothing${label}`;
    rows.push({ work, peer: "a trivial app + `nixfied`", oursMs: ours, peerMs: app + task });
  }

  /** Commits the flake with many more files, all of which the search for the checkout compares. @param {string} cwd */
  function grow(cwd) {
    const files = Array.from({ length: MANY_FILES }, (_, at) => [`src/${at % 100}/${at}.txt`, `${at}\n`.repeat(500)]);
    writeFiles(cwd, Object.fromEntries(files));
    const identity = "-c user.name=bench -c user.email=bench@example.invalid";
    outputOf(["sh", "-c", `git init -q && git add -A && git ${identity} commit -qm all`], cwd);
    return side(cwd, ["nix", "run", ".#noop"]);
  }
  const task = side(project, [process.execPath, nixfied, "noop"]);
  const large = await compare({ ours: grow(project), app: grow(trivial), task }, 21);
  rows.push({
    work: "`nix run` in a git checkout of 10,000 files",
    peer: "a trivial app + `nixfied`",
    oursMs: large.ours,
    peerMs: large.app + large.task,
  });

  const evaluate = (/** @type {number} */ size) =>
    side(
      flake(`tasks-${size}`, appsOf(chainOf(size))),
      ["nix", "eval", "--no-eval-cache", "--raw", `.#apps.${system}.ci.program`],
      /\/bin\/nixfied$/,
    );
  const { none, few, many } = await compare({ none: evaluate(0), few: evaluate(250), many: evaluate(1000) }, 7);
  const peerMs = none + 4 * (few - none);
  rows.push({ work: "evaluate 1,000 tasks", peer: "the line through 0 and 250", oursMs: many, peerMs });

  rows.push(await firstBuild({ nixfied, folder, compare }));

  if (realLib() !== undefined) return rows;
  return rows.map((row) => ({ ...row, work: `${row.work} (stand-in module system)` }));
}
