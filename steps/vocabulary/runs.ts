import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Then, When, type DataTable } from "@cucumber/cucumber";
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
  const actual = units.map((unit) => columns.map((column) => String(unit[column === "unit" ? "name" : column] ?? "")));
  const lines = (rows: string[][]): string[] => rows.map((row) => row.join(" | ")).sort();
  assert.deepEqual(lines(actual), lines(table.rows()));
});

Then("the tasks ran in the order {texts}", function (this: NixfiedWorld, names: string[]) {
  const steps = this.tools.entries().filter(({ verb }) => verb === "start" || verb === "end");
  assert.deepEqual(
    steps.map(({ verb, name }) => `${verb} ${name}`),
    names.flatMap((name) => [`start ${name}`, `end ${name}`]),
  );
});

Then("the task(s) {texts} ran {times}", function (this: NixfiedWorld, names: string[], count: number) {
  const started = this.tools.names("start");
  for (const name of names) assert.equal(started.filter((other) => other === name).length, count, `starts of ${name}`);
});

Then("the task(s) {texts} never ran", function (this: NixfiedWorld, names: string[]) {
  const ran = this.tools.names("start").filter((name) => names.includes(name));
  assert.deepEqual(ran, []);
});

Then("no task ran", function (this: NixfiedWorld) {
  assert.deepEqual(this.tools.names("start"), []);
});

function mostAtOnce(world: NixfiedWorld, names?: string[]): number {
  let running = 0;
  let most = 0;
  for (const { verb, name } of world.tools.entries()) {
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
