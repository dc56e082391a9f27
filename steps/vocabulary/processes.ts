import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { Then, When } from "@cucumber/cucumber";
import type { SlotClient } from "../../src/harness/slot-client.js";
import { holderOf, listListeners } from "../../src/host/network/listeners.js";
import type { ServiceAddress } from "../../src/model/slot-description.js";
import { assertNothingLeft } from "../closing.js";
import { ensure } from "../support/ensure.js";
import { describeProcesses, processesOf, type LiveProcess } from "../support/processes.js";
import { eventually } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";
import { statusOf } from "./endpoints.js";

function markedPid(world: NixfiedWorld, name: string): number {
  const pid = world.tools.markedPid(name);
  ensure(pid !== undefined, `the mark "${name}" is not set`);
  return pid;
}

/**
 * Lists the scenario's processes, and in a worker's slot that slot's. Its servers work in the folder of its throwaway
 * data, or have that in their variables.
 */
function processesInReach({ root, slot }: NixfiedWorld): LiveProcess[] {
  return [root, ...(slot === undefined ? [] : [dirname(slot.registry)])].flatMap(processesOf);
}

/** The process that listens on a port. In a private network, the slot's supervisor only stands in for it out here. */
async function listenerOn(world: NixfiedWorld, port: number): Promise<number | undefined> {
  const services = Object.entries((world.slot as SlotClient | undefined)?.description.services ?? {});
  const hasPort = ({ endpoints = {} }: ServiceAddress): boolean =>
    Object.values(endpoints).some((endpoint) => [endpoint.port, ...endpoint.usualPorts].includes(port));
  const [service, address] = services.find(([, its]) => hasPort(its)) ?? [];
  const server = service === undefined ? undefined : ((await statusOf(world, service)).pid as number | null);
  if (server === null) return undefined;
  const ports =
    address === undefined
      ? [port]
      : Object.values(address.endpoints ?? {}).flatMap((one) => [one.port, ...one.usualPorts]);
  const reach = processesInReach(world);
  const family = new Set([server]);
  for (const pid of family) for (const other of reach) if (other.parent === pid) family.add(other.pid);
  const holders = listListeners(server).flatMap((listener) =>
    ports.includes(listener.port) ? (holderOf(listener)?.pid ?? []) : [],
  );
  if (server !== undefined) return holders.find((pid) => family.has(pid)) ?? server;
  return holders.find((pid) => reach.some((live) => live.pid === pid));
}

/** Finds a process by the name of its mark or by its pid, provided that it is alive and belongs to this scenario. */
function livePid(world: NixfiedWorld, name: string): number | undefined {
  const wanted = /^\d+$/.test(name) ? Number(name) : markedPid(world, name);
  return processesInReach(world).find(({ pid }) => pid === wanted)?.pid;
}

When("I wait for the mark(s) {texts}", async function (this: NixfiedWorld, names: string[]) {
  await eventually(() => names.map((name) => markedPid(this, name)));
});

// On a busy machine, a short time limit can end a command before it has set its mark. That run shows nothing.
When("I run {code} until the mark {text} is set", async function (this: NixfiedWorld, words: string, name: string) {
  await eventually(async () => {
    await this.run(words);
    markedPid(this, name);
  });
});

When("I set the mark {text}", function (this: NixfiedWorld, name: string) {
  this.writeFile(join(this.tools.marks, name), `${process.pid}\n`);
});

/** A process cannot ignore SIGKILL, but on a busy machine it takes a while to end. The next step must find it gone. */
async function send(world: NixfiedWorld, pid: number, signal: NodeJS.Signals): Promise<void> {
  process.kill(pid, signal);
  if (signal === "SIGKILL")
    await eventually(() => ensure(livePid(world, String(pid)) === undefined, `pid ${pid} has outlived SIGKILL`));
}

When("I send {signal} to the process {text}", function (this: NixfiedWorld, signal: NodeJS.Signals, name: string) {
  const pid = livePid(this, name);
  ensure(pid !== undefined, `the process "${name}" is not running`);
  return send(this, pid, signal);
});

When(
  "I send {signal} to what listens on port {port}",
  async function (this: NixfiedWorld, signal: NodeJS.Signals, port: number) {
    const pid = await listenerOn(this, port);
    ensure(pid !== undefined, `no process of the scenario listens on port ${port}`);
    await send(this, pid, signal);
  },
);

Then("the mark {text} is set", function (this: NixfiedWorld, name: string) {
  markedPid(this, name);
});

Then("the mark {text} is not set", function (this: NixfiedWorld, name: string) {
  ensure(this.slot === undefined, "marks are for a scenario that makes its own project, so none is ever set here");
  assert.equal(this.tools.markedPid(name), undefined, `the mark "${name}" is set`);
});

Then("the process(es) {texts} is/are gone", function (this: NixfiedWorld, names: string[]) {
  for (const name of names) assert.equal(livePid(this, name), undefined, `the process "${name}" is still running`);
});

Then("the process(es) {texts} is/are still running", function (this: NixfiedWorld, names: string[]) {
  for (const name of names) ensure(livePid(this, name) !== undefined, `the process "${name}" is gone`);
});

Then("no process has {text} in its arguments", function (this: NixfiedWorld, text: string) {
  const processes = this.slot === undefined ? this.processes() : processesInReach(this);
  ensure(processes.length > 0, "no process is running");
  assert.equal(describeProcesses(processes.filter(({ commandLine }) => commandLine.includes(text))), "");
});

Then("nothing is left running", function (this: NixfiedWorld) {
  return assertNothingLeft(this);
});
