import assert from "node:assert/strict";
import { join } from "node:path";
import { Then, When } from "@cucumber/cucumber";
import { holderOf, listListeners } from "../../src/host/network/listeners.js";
import { assertNothingLeft } from "../closing.js";
import { ensure } from "../support/ensure.js";
import { describeProcesses, processesOf } from "../support/processes.js";
import { eventually } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";

function markedPid(world: NixfiedWorld, name: string): number {
  const pid = world.tools.markedPid(name);
  ensure(pid !== undefined, `the mark "${name}" is not set`);
  return pid;
}

/** Finds a process by the name of its mark or by its pid, provided that it is alive and belongs to this scenario. */
function livePid(world: NixfiedWorld, name: string): number | undefined {
  const wanted = /^\d+$/.test(name) ? Number(name) : markedPid(world, name);
  return processesOf(world.root).find(({ pid }) => pid === wanted)?.pid;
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

When("I send {signal} to the process {text}", function (this: NixfiedWorld, signal: NodeJS.Signals, name: string) {
  const pid = livePid(this, name);
  ensure(pid !== undefined, `the process "${name}" is not running`);
  process.kill(pid, signal);
});

When(
  "I send {signal} to what listens on port {port}",
  function (this: NixfiedWorld, signal: NodeJS.Signals, port: number) {
    const pids = listListeners().flatMap((listener) => (listener.port === port ? (holderOf(listener)?.pid ?? []) : []));
    const pid = pids.map(String).find((candidate) => livePid(this, candidate) !== undefined);
    ensure(pid !== undefined, `no process of the scenario listens on port ${port}`);
    process.kill(Number(pid), signal);
  },
);

Then("the mark {text} is set", function (this: NixfiedWorld, name: string) {
  markedPid(this, name);
});

Then("the mark {text} is not set", function (this: NixfiedWorld, name: string) {
  assert.equal(this.tools.markedPid(name), undefined, `the mark "${name}" is set`);
});

Then("the process(es) {texts} is/are gone", function (this: NixfiedWorld, names: string[]) {
  for (const name of names) assert.equal(livePid(this, name), undefined, `the process "${name}" is still running`);
});

Then("the process(es) {texts} is/are still running", function (this: NixfiedWorld, names: string[]) {
  for (const name of names) ensure(livePid(this, name) !== undefined, `the process "${name}" is gone`);
});

Then("no process has {text} in its arguments", function (this: NixfiedWorld, text: string) {
  const processes = this.processes();
  ensure(processes.length > 0, "no process is running");
  assert.equal(describeProcesses(processes.filter(({ commandLine }) => commandLine.includes(text))), "");
});

Then("nothing is left running", function (this: NixfiedWorld) {
  return assertNothingLeft(this);
});
