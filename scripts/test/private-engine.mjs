// Usage: private-engine.mjs <docker|podman> <folder> <command...>, in fresh network and mount namespaces, so that the
// engine's bridge, firewall rules and sockets stay private. Runs the command beside an engine that keeps everything in
// the folder.
import { execFileSync, spawn } from "node:child_process";
import { openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { run } from "../set-up.mjs";
import { works } from "./docker.mjs";

const START_LIMIT_MS = 60_000;

const [kind = "", folder = "", ...command] = process.argv.slice(2);
/** @type {NodeJS.ProcessEnv} */
const adminEnv = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const engineEnv = {
  ...process.env,
  DOCKER_HOST: `unix://${join(folder, `${kind}.sock`)}`,
  TESTCONTAINERS_RYUK_DISABLED: "true",
  TESTCONTAINERS_HOST_OVERRIDE: "127.0.0.1",
};

execFileSync("ip", ["link", "set", "lo", "up"], { env: adminEnv });
// The engine and containerd put some sockets under /run, whatever their flags say.
execFileSync("mount", ["-t", "tmpfs", "-o", "mode=755", "tmpfs", "/run"], { env: adminEnv });

/** @param {Record<string, string>} places @returns {string[]} */
const flagsFor = (places) => Object.entries(places).map(([flag, name]) => `--${flag}=${join(folder, name)}`);

/** @returns {string[]} */
function dockerCommand() {
  writeFileSync(join(folder, "daemon.json"), "{}");
  const places = { "config-file": "daemon.json", "data-root": "data", "exec-root": "exec", pidfile: "dockerd.pid" };
  return ["dockerd", ...flagsFor(places), `--host=${engineEnv.DOCKER_HOST}`];
}

/** Podman serves Docker's API, so the scenarios can go on using the `docker` client. @returns {string[]} */
function podmanCommand() {
  const settings = [
    // By default Podman asks for higher limits than many machines allow, and then no container starts.
    'containers.default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]',
    // The default locks are in shared memory, where the machine's own Podman has its locks too.
    'engine.lock_type = "file"',
  ];
  adminEnv.CONTAINERS_CONF = join(folder, "containers.conf");
  writeFileSync(adminEnv.CONTAINERS_CONF, settings.join("\n"));
  const places = { root: "data", runroot: "run", tmpdir: "tmp", "network-config-dir": "networks" };
  const withoutSystemd = ["--cgroup-manager=cgroupfs", "--events-backend=file"];
  return ["podman", ...flagsFor(places), ...withoutSystemd, "system", "service", "--time=0", engineEnv.DOCKER_HOST];
}

const log = join(folder, "engine.log");
const output = openSync(log, "a");
const [program = "", ...args] = kind === "podman" ? podmanCommand() : dockerCommand();
const engine = spawn(program, args, { env: adminEnv, stdio: ["ignore", output, output] });
const engineEnded = new Promise((resolve) => engine.once("exit", resolve));

/** @returns {Promise<boolean>} */
async function engineAnswers() {
  const deadline = Date.now() + START_LIMIT_MS;
  while (engine.exitCode === null && Date.now() < deadline) {
    if (works(["docker", "info"], engineEnv)) return true;
    await pause(100);
  }
  return false;
}

// Ctrl-C reaches the command too. This process stays, to stop the engine afterwards.
process.on("SIGINT", () => undefined);
try {
  const isUp = await engineAnswers();
  if (!isUp)
    console.error(`WARN: the private ${kind} engine did not start:\n${readFileSync(log, "utf8").slice(-1000)}`);
  process.exitCode = await run(command, { env: engineEnv });
} finally {
  engine.kill("SIGTERM");
  await engineEnded;
}
