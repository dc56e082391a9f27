import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Then, When, type DataTable } from "@cucumber/cucumber";
import { shellQuote } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { assertPaths, type JsonObject } from "../support/json.js";
import type { NixfiedWorld } from "../world.js";
import { expandedRows } from "./output.js";

When("I remember the run's {word} as {text}", async function (this: NixfiedWorld, key: string, name: string) {
  const value = (await this.summary())[key];
  ensure(value !== undefined && value !== null, `the run has no ${key}`);
  this.remembered.set(name, String(value));
});

Then("the summary has:", async function (this: NixfiedWorld, table: DataTable) {
  assertPaths(await this.summary(), expandedRows(this, table));
});

// The table must list every unit, in any order. An empty cell means null.
Then("the units end as:", async function (this: NixfiedWorld, table: DataTable) {
  const columns = table.raw()[0] ?? [];
  const units = (await this.summary()).units as JsonObject[];
  const unknown = columns.find(
    (column) => column !== "unit" && !units.some((unit) => column in unit) && column !== "cached",
  );
  ensure(unknown === undefined, `a unit has no "${unknown}"; it has ${Object.keys(units[0] ?? {}).join(", ")}`);
  const actual = units.map((unit) => columns.map((column) => String(unit[column === "unit" ? "name" : column] ?? "")));
  const lines = (rows: string[][]): string[] => rows.map((row) => row.join(" | ")).sort();
  assert.deepEqual(lines(actual), lines(table.rows()));
});

/**
 * Lists the starts and ends of tasks. A task that a table has declared notes them itself, under its name in that table.
 * For a user's project they come from the registry, under the task's id.
 */
function journalOf(world: NixfiedWorld): { verb: string; name: string }[] {
  return world.slot === undefined ? world.tools.entries() : registered(world);
}

function registered(world: NixfiedWorld): { verb: string; name: string }[] {
  const tasks = new Map<string, string>();
  const begun = new Set<string>();
  return world.events().flatMap(({ type, runId, unit, units }) => {
    const key = JSON.stringify([runId, unit]);
    if (type === "run.started")
      for (const { name, taskId } of units as JsonObject[]) tasks.set(JSON.stringify([runId, name]), String(taskId));
    if (type === "unit.started") begun.add(key);
    const verb = type === "unit.started" ? "start" : type === "unit.ended" && begun.has(key) ? "end" : undefined;
    return verb === undefined ? [] : { verb, name: tasks.get(key) ?? String(unit) };
  });
}

const startsIn = (journal: { verb: string; name: string }[]): string[] =>
  journal.flatMap(({ verb, name }) => (verb === "start" ? name : []));

/** A mistyped id never ran either. */
async function checkTasks(world: NixfiedWorld, ids: string[]): Promise<void> {
  for (const id of world.slot === undefined ? [] : ids) {
    const plan = await world.start(`run-task ${shellQuote(id)} --dry-run`).finish();
    ensure(plan.exitCode !== 2, plan.text("stderr").trim());
  }
}

Then("the tasks ran in the order {texts}", function (this: NixfiedWorld, names: string[]) {
  const steps = journalOf(this).filter(({ verb }) => verb === "start" || verb === "end");
  assert.deepEqual(
    steps.map(({ verb, name }) => `${verb} ${name}`),
    names.flatMap((name) => [`start ${name}`, `end ${name}`]),
  );
});

Then("the task(s) {texts} ran {times}", async function (this: NixfiedWorld, names: string[], count: number) {
  if (count === 0) await checkTasks(this, names);
  const started = startsIn(journalOf(this));
  for (const name of names) assert.equal(started.filter((other) => other === name).length, count, `starts of ${name}`);
});

Then("the task(s) {texts} never ran", async function (this: NixfiedWorld, names: string[]) {
  await checkTasks(this, names);
  const ran = startsIn([...this.tools.entries(), ...registered(this)]).filter((name) => names.includes(name));
  assert.deepEqual(ran, []);
});

Then("no task ran", function (this: NixfiedWorld) {
  // The registry lists a command of `exec` too, which is no task.
  const ofTasks = registered(this).filter(({ name }) => name !== "exec");
  assert.deepEqual(startsIn([...this.tools.entries(), ...ofTasks]), []);
});

function mostAtOnce(world: NixfiedWorld, names?: string[]): number {
  let running = 0;
  let most = 0;
  for (const { verb, name } of journalOf(world)) {
    if (names?.includes(name) === false) continue;
    if (verb === "start") most = Math.max(most, ++running);
    if (verb === "end") running--;
  }
  return most;
}

Then("the most tasks at once was {int}", function (this: NixfiedWorld, count: number) {
  assert.equal(mostAtOnce(this), count);
});

Then("the tasks {texts} never overlapped", function (this: NixfiedWorld, names: string[]) {
  const started = startsIn(journalOf(this));
  for (const name of names) ensure(started.includes(name), `the task ${name} did not run`);
  assert.equal(mostAtOnce(this, names), 1);
});

Then("every line of the registry is a whole event, numbered without gap or repeat", function (this: NixfiedWorld) {
  const lines = readFileSync(this.path("{{registry}}"), "utf8").split("\n");
  assert.equal(lines.pop(), "", "the last line is torn");
  ensure(lines.length > 0, "the registry is empty");
  for (const [index, line] of lines.entries()) {
    const event = JSON.parse(line) as JsonObject;
    assert.equal(line, JSON.stringify(event), "a line is not compact");
    assertPaths(event, [
      ["seq", String(index + 1)],
      ["version", "/^\\d+$/"],
      ["ts", "/./"],
      ["type", "/./"],
    ]);
  }
});
