import assert from "node:assert/strict";
import { join } from "node:path";
import { Given, Then } from "@cucumber/cucumber";
import { Command } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { exchange } from "../support/http-client.js";
import { isListening } from "../support/ports.js";
import { eventually, PATIENCE_MS } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";
import { check } from "./checks.js";
import { inSlot, statusOf } from "./endpoints.js";
import { assertContains } from "./output.js";

const onLoopback = async (port: number): Promise<boolean> =>
  (await isListening(port, "127.0.0.1")) || isListening(port, "::1");

/** Counts a service's starts from the journal if it is a stand-in, and otherwise from the registry. */
function startsOf(world: NixfiedWorld, name: string): number {
  const noted = world.tools.names("up").filter((other) => other === name);
  const events = world.events().filter(({ type, service }) => type === "service.starting" && service === name);
  return noted.length || events.length;
}

async function startStranger(world: NixfiedWorld, port: number, options: string[]): Promise<void> {
  const argv: [string, ...string[]] = [join(world.tools.bin, "serve"), "stranger", `--port=${port}`, ...options];
  const stranger = new Command("stranger", argv, { cwd: world.scratch, env: world.env });
  world.strangers.push(stranger);
  await eventually(() => assertContains(stranger.text("output"), ["is listening"]));
}

const STRANGERS: Record<string, string[]> = {
  "a stranger listens on port {port}": [],
  "a stranger listens on port {port} of ::1 only": ["--host=::1"],
  "a stranger listens on port {port} and says nothing": ["--manner=silent"],
  "a stranger listens on port {port} and answers without end": ["--manner=endless"],
};

for (const [phrase, options] of Object.entries(STRANGERS)) {
  Given(phrase, function (this: NixfiedWorld, port: number) {
    return startStranger(this, port, options);
  });
}

Then("the stranger is still running", function (this: NixfiedWorld) {
  const alive = this.strangers.length > 0 && this.strangers.every(({ exitCode }) => exitCode === undefined);
  assert.ok(alive && !this.tools.names("down").includes("stranger"), "the stranger was stopped");
});

Then("the stranger saw no connection", function (this: NixfiedWorld) {
  const said = this.strangers.map((stranger) => stranger.text("output"));
  assert.ok(said.length > 0 && !said.join("").includes("was dialled"), "something connected to the stranger");
});

Then("the service(s) {texts} was/were never started", async function (this: NixfiedWorld, names: string[]) {
  // A mistyped name was never started either. An excluded service is not among the slot's, but the project knows it.
  for (const name of names) if (this.slot?.services.includes(name) === false) await statusOf(this, name);
  for (const name of names) assert.equal(startsOf(this, name), 0, `${name} was started`);
});

Then("the service(s) {texts} was/were started {times}", function (this: NixfiedWorld, names: string[], count: number) {
  for (const name of names) assert.equal(startsOf(this, name), count, `starts of ${name}: ${startsOf(this, name)}`);
});

Then("the services started in the order {texts}", function (this: NixfiedWorld, names: string[]) {
  assert.deepEqual(this.tools.names("up"), names);
});

Then("the services stopped in the order {texts}", function (this: NixfiedWorld, names: string[]) {
  assert.deepEqual(this.tools.names("down"), names);
});

// A service that is starting or unhealthy is neither.
for (const [state, statuses] of Object.entries({ up: ["up", "external"], down: ["down", "failed"] })) {
  check(`the service {text} is ${state}`, {}, async function (name: string) {
    const { status, detail } = await statusOf(this, name);
    ensure(
      statuses.includes(status as string),
      `service "${name}" is ${String(status)}${detail ? `: ${String(detail)}` : ""}`,
    );
  });
}

Then("port {port} is open", async function (port: number) {
  assert.ok(await onLoopback(port), `nothing listens on port ${port}`);
});

Then("port {port} is free", async function (port: number) {
  assert.ok(!(await onLoopback(port)), `something listens on port ${port}`);
});

Then(
  "a GET of {text} gives {int} with {texts}",
  async function (this: NixfiedWorld, url: string, status: number, texts: string[]) {
    const request = {
      method: "GET",
      url: inSlot(this, new URL(url)),
      headers: new Headers({ host: new URL(url).host }),
    };
    const response = await exchange(request, AbortSignal.timeout(PATIENCE_MS));
    assertContains(response.body, texts);
    assert.equal(response.status, status);
  },
);
