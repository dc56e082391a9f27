// A run in which every unit is cached, beside wireit and turborepo, and the time from a save to its unit's start.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as pause } from "node:timers/promises";
import { median } from "./compare.mjs";
import { outputOf, peerProgram, writeFiles } from "./programs.mjs";

const NAMES = Array.from({ length: 100 }, (_, index) => `u${index}`);
const FILES_EACH = 100;
const TURBO_PLATFORM = `${process.platform}-${process.arch === "x64" ? "64" : process.arch}`;

/** @param {(name: string) => unknown} value @returns {Record<string, unknown>} */
const forEach = (value) => Object.fromEntries(NAMES.map((name) => [name, value(name)]));

/** One project for each tool, with the same files and commands. @param {string} root @param {Record<string, unknown>} files */
function projectAt(root, files) {
  const sources = NAMES.flatMap((name) =>
    Array.from({ length: FILES_EACH }, (_, index) => [`src/${name}/${index}.ts`, `// ${name} ${index}\n`.repeat(100)]),
  );
  writeFiles(root, {
    ...Object.fromEntries(sources),
    ".gitignore": "out\nran\n.turbo\n.wireit\n",
    "package-lock.json": { lockfileVersion: 3, packages: {} },
    ...files,
  });
  outputOf(["sh", "-c", "git init -q; git add .; git -c user.name=a -c user.email=a@localhost commit -qm a"], root);
  return root;
}

/** @param {string} nixfied @param {string} project @returns {Promise<number>} */
async function saveToStartMs(nixfied, project) {
  const child = spawn(process.execPath, [nixfied, "run-task", "clock", "--watch"], { cwd: project });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const times = [];
  for (let round = 0; round < 12; round++) {
    const saved = Date.now();
    if (round > 0) writeFileSync(join(project, "src/u0/0.ts"), `// save ${round}\n`);
    const started = Number((await lines.next()).value) * 1000;
    if (round > 0) times.push(started - saved);
    // Nobody saves twice in the same instant.
    await pause(500);
  }
  child.kill("SIGINT");
  await once(child, "exit");
  return median(times);
}

/** @param {import("./compare.mjs").Bench} bench */
export default async function measure({ nixfied, folder, compare }) {
  /** @param {string} name */
  const command = (name) => `mkdir -p out && cat src/${name}/* > out/${name} && echo ${name} >> ran`;
  const globs = (/** @type {string} */ name) => ({ inputs: [`src/${name}/**`], outputs: [`out/${name}`] });
  const ours = projectAt(join(folder, "ours"), {
    "nixfied.config.json": {
      project: { id: "bench" },
      tasks: {
        ...forEach((name) => ({ command: command(name), ...globs(name) })),
        clock: { command: "echo $EPOCHREALTIME", inputs: ["src/u0/**"] },
      },
      workflows: { "workflow.ci.all": { units: forEach((taskId) => ({ taskId })) } },
    },
  });
  const wireit = projectAt(join(folder, "wireit"), {
    "package.json": {
      scripts: { ...forEach(() => "wireit"), all: "wireit" },
      wireit: {
        ...forEach((name) => ({ command: command(name), files: globs(name).inputs, output: globs(name).outputs })),
        all: { dependencies: NAMES },
      },
    },
  });
  const turbo = projectAt(join(folder, "turbo"), {
    "package.json": { name: "bench", packageManager: "npm@10.0.0", scripts: forEach(command) },
    "turbo.json": { tasks: forEach(globs) },
  });
  const wireitEnv = {
    npm_lifecycle_event: "all",
    npm_package_json: join(wireit, "package.json"),
    npm_config_user_agent: "npm/10",
    npm_config_local_prefix: wireit,
  };
  const turboEnv = { TURBO_TELEMETRY_DISABLED: "1", TURBO_NO_UPDATE_NOTIFIER: "1", XDG_CONFIG_HOME: dirname(turbo) };
  /** Each unit must have run once, in the round that is not counted. @param {string[]} argv @param {string} root @param {NodeJS.ProcessEnv} [env] */
  const side = (argv, root, env) => () => {
    outputOf(argv, root, env);
    return () => assert.equal(readFileSync(join(root, "ran"), "utf8").split("\n").length - 1, NAMES.length);
  };
  const times = await compare(
    {
      ours: side([process.execPath, nixfied, "ci"], ours),
      wireit: side([process.execPath, peerProgram("wireit")], wireit, wireitEnv),
      turbo: side([process.execPath, peerProgram("turbo"), "run", ...NAMES], turbo, turboEnv),
      native: side(
        [join(peerProgram("turbo"), "../../../@turbo", TURBO_PLATFORM, "bin/turbo"), "run", ...NAMES],
        turbo,
        turboEnv,
      ),
    },
    31,
  );
  const work = "100 cached units, 10,000 input files";
  return [
    { work, peer: "wireit", oursMs: times.ours, peerMs: times.wireit },
    { work, peer: "turborepo, as npm starts it", oursMs: times.ours, peerMs: times.turbo },
    { work, peer: "turborepo's native program", oursMs: times.ours, peerMs: times.native },
    {
      work: "from a save to its unit's start",
      oursMs: await saveToStartMs(nixfied, ours),
    },
  ];
}
