import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { Given, Then, When } from "@cucumber/cucumber";
import type { StartedTestContainer } from "testcontainers";
import { imageOf } from "../support/images.js";
import { eventually } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";

const LABEL = "nixfied.checkout";
const PASSWORD = "their-password";

/** The port, command and URL of each server when it is run as an external service. */
const EXTERNAL: Record<string, { port: number; command: string; url: string }> = {
  postgres: { port: 5432, command: "/entrypoint.sh postgres", url: `postgresql://postgres:${PASSWORD}@` },
  redis: { port: 6379, command: `redis-server --requirepass ${PASSWORD}`, url: `redis://:${PASSWORD}@` },
  nginx: { port: 80, command: "nginx -g 'daemon off;'", url: "http://" },
};

const docker = (...args: string[]): string[] =>
  execFileSync("docker", args, { encoding: "utf8" }).split("\n").filter(Boolean);

const ofProject = (world: NixfiedWorld, ...listing: string[]): string[] =>
  docker(...listing, "--quiet", `--filter=label=${LABEL}=${world.project}`);
const containersOf = (world: NixfiedWorld): string[] => ofProject(world, "ps", "--all");
const volumesOf = (world: NixfiedWorld): string[] => ofProject(world, "volume", "ls");

Given("an image of the installed {text} as {text}", function (this: NixfiedWorld, server: string, name: string) {
  this.remembered.set(name, imageOf(server));
  this.cleanUps.push(async () => {
    try {
      await eventually(() => assert.deepEqual(containersOf(this), [], "containers were left behind"));
    } finally {
      for (const container of containersOf(this)) docker("rm", "--force", container);
      for (const volume of volumesOf(this)) docker("volume", "rm", volume);
    }
  });
});

Then(
  "the project has {int} container(s) and {int} volume(s)",
  function (this: NixfiedWorld, containers: number, volumes: number) {
    assert.deepEqual(
      { containers: containersOf(this).length, volumes: volumesOf(this).length },
      { containers, volumes },
    );
  },
);

const externals = new WeakMap<NixfiedWorld, StartedTestContainer>();
const externalOf = (world: NixfiedWorld): StartedTestContainer =>
  externals.get(world) ?? assert.fail("no container was started");

Given(
  "someone else's {text} is still starting in a container, with its URL in {word}",
  async function (this: NixfiedWorld, server: string, variable: string) {
    const { port, command, url } =
      EXTERNAL[server] ?? assert.fail(`known servers: ${Object.keys(EXTERNAL).join(", ")}`);
    const { GenericContainer, Wait } = await import("testcontainers");
    const hostPort = this.expand("{{port external}}");
    class OnLoopback extends GenericContainer {
      override hostConfig = { PortBindings: { [`${port}/tcp`]: [{ HostIp: "127.0.0.1", HostPort: hostPort }] } };
      override createOpts = { Image: imageOf(server), ExposedPorts: { [`${port}/tcp`]: {} } };
      override autoCleanup = false;
    }
    const container = await new OnLoopback(imageOf(server))
      .withEnvironment({ POSTGRES_PASSWORD: PASSWORD })
      .withEntrypoint(["/bin/sh", "-c", `echo held; until [ -e /go ]; do sleep 0.05; done; exec ${command}`])
      .withWaitStrategy(Wait.forLogMessage("held"))
      .start();
    externals.set(this, container);
    this.cleanUps.push(() => docker("rm", "--force", "--volumes", container.getId()));
    this.env[variable] = `${url}127.0.0.1:${hostPort}`;
  },
);

When("their container goes on to serve", function (this: NixfiedWorld) {
  return externalOf(this).copyContentToContainer([{ content: "", target: "/go" }]);
});

for (const [state, verb] of Object.entries({ paused: "pause", resumed: "unpause", stopped: "kill" })) {
  When(`their container is ${state}`, function (this: NixfiedWorld) {
    docker(verb, externalOf(this).getId());
  });
}
