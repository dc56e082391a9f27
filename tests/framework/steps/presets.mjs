import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { Given, Then, When } from "@cucumber/cucumber";
import { defineNeed, eventually } from "nixfied/steps";
import { CONDA_DIR, CONDA_SERVERS, DOWNLOADED } from "../../../scripts/test/conda-servers.mjs";
import { isInstalled } from "../../../scripts/test/system-packages.mjs";

/** A JVM or an Erlang node may take minutes to start beside other scenarios. */
const SLOW = { timeout: 400_000 };
const INSTALLED = {
  postgres: ["pg_createcluster"],
  mysql: ["mariadbd"],
  redis: ["redis-server"],
  memcached: ["memcached"],
  nats: ["nats-server"],
  clickhouse: ["clickhouse-server", "clickhouse-client"],
  mosquitto: ["mosquitto", "mosquitto_pub"],
};

defineNeed("conda", {
  able: {
    check: () => ["micromamba", "mamba", "conda"].some(isInstalled),
    lack: "there is no micromamba, mamba or conda",
  },
});

const isDownloaded = () => existsSync(DOWNLOADED) && readFileSync(DOWNLOADED, "utf8") === JSON.stringify(CONDA_SERVERS);

/** Declares the service, named after its preset, and `task.client`, which stores its argument there or prints what is stored. */
Given("the real server {text}", function (server) {
  const [preset] = server.split(" ");
  const [own, ...others] = CONDA_SERVERS[server] ?? [];
  if (!(own ? isDownloaded() : INSTALLED[server].every(isInstalled))) {
    assert.ok(own || process.env.CI !== "true", `${server} is not installed`);
    this.attach("SKIP: some presets' servers are not installed; `npm test -- --full` installs them");
    return "skipped";
  }
  this.env.NIXFIED_CONDA_DIR = CONDA_DIR;
  const settings = {
    ...(["minio", "seaweedfs"].includes(preset) && { buckets: ["spec"] }),
    ...(others.includes("pgvector") && { extensions: ["vector"] }),
  };
  const source = own && { version: own.split("=")[1], sources: { conda: { conda: true } } };
  const command = this.expand(`node {{repository}}/tests/framework/preset-client.mjs ${preset} "$@"`);
  this.remembered.set("service", preset);
  this.declaration.add({
    services: { [preset]: { settings, ...source } },
    tasks: { "task.client": { command, requirements: { services: [preset] } } },
  });
});

When("I have run {code} in slots 1 and 2 at once", SLOW, async function (words) {
  const started = [1, 2].map((slot) => this.start(`NIX_ENV=${slot} ${words.replace("$slot", slot)}`));
  for (const command of await Promise.all(started.map((one) => one.finish())))
    assert.ok(command.exitCode === 0, command.describe());
});

When("I have run, however long it takes, {code}", SLOW, async function (words) {
  this.current = await this.start(words).finish();
  assert.ok(this.current.exitCode === 0, this.current.describe());
});

When("I have started {code} in the background, and it has set the mark {text}", SLOW, async function (words, mark) {
  const command = this.start(words);
  this.background.set("", command);
  await eventually(() => assert.ok(this.tools.markedPid(mark) || command.exitCode !== undefined), SLOW.timeout);
  assert.ok(this.tools.markedPid(mark), command.describe());
});

Then(
  "its processes listen on loopback only, at the ports of slots 1 and 2 and at {int} more in each",
  async function (more) {
    const declared = new Set();
    for (const slot of [1, 2]) {
      const { ports } = JSON.parse((await this.start(`NIX_ENV=${slot} ports --json`).finish()).text("stdout"));
      for (const port of Object.values(ports)) declared.add(port);
    }
    const pids = this.processes().map(({ pid }) => `pid=${pid},`);
    const sockets = execFileSync("ss", ["-Hlntup"], { encoding: "utf8" }).split("\n");
    const addresses = sockets
      .filter((line) => pids.some((pid) => line.includes(pid)))
      .map((line) => line.split(/\s+/)[4]);
    for (const address of addresses) assert.match(address, /^(127\.0\.0\.1|\[::1\]|\[::ffff:127\.0\.0\.1\]):/);
    const ports = new Set(addresses.map((address) => Number(address.split(":").at(-1))));
    assert.deepEqual(
      [...declared].filter((port) => !ports.has(port)),
      [],
      "declared ports on which nothing listens",
    );
    assert.equal(ports.size - declared.size, 2 * more, `it listens on ${addresses.join(", ")}`);
  },
);
