// Usage: private-engine.mjs <folder> <command...>, in fresh network and mount namespaces, so that the engine's bridge,
// firewall rules and sockets stay private. Runs the command beside a Docker engine that keeps everything in the folder.
import { execFileSync, spawn } from "node:child_process";
import { openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { run } from "../set-up.mjs";
import { works } from "./docker.mjs";

const START_LIMIT_MS = 60_000;

const [folder = "", ...command] = process.argv.slice(2);
const adminEnv = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const engineEnv = {
  ...process.env,
  DOCKER_HOST: `unix://${join(folder, "docker.sock")}`,
  TESTCONTAINERS_RYUK_DISABLED: "true",
  TESTCONTAINERS_HOST_OVERRIDE: "127.0.0.1",
};

execFileSync("ip", ["link", "set", "lo", "up"], { env: adminEnv });
// The engine and containerd put some sockets under /run, whatever their flags say.
execFileSync("mount", ["-t", "tmpfs", "-o", "mode=755", "tmpfs", "/run"], { env: adminEnv });
writeFileSync(join(folder, "daemon.json"), "{}");

const log = join(folder, "dockerd.log");
const output = openSync(log, "a");
const places = { "config-file": "daemon.json", "data-root": "data", "exec-root": "exec", pidfile: "dockerd.pid" };
const flags = Object.entries(places).map(([flag, name]) => `--${flag}=${join(folder, name)}`);
const engine = spawn("dockerd", [...flags, `--host=${engineEnv.DOCKER_HOST}`], {
  env: adminEnv,
  stdio: ["ignore", output, output],
});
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
  if (!isUp) console.error(`WARN: the private Docker engine did not start:\n${readFileSync(log, "utf8").slice(-1000)}`);
  process.exitCode = await run(command, { env: isUp ? engineEnv : process.env });
} finally {
  engine.kill("SIGTERM");
  await engineEnded;
}
