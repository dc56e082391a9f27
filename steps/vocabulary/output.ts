import assert from "node:assert/strict";
import { Then, When, type DataTable } from "@cucumber/cucumber";
import { tail, type Stream } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { assertPaths, escapedForPattern, isSpecial, valueAt } from "../support/json.js";
import type { NixfiedWorld } from "../world.js";

const STACK_FRAME = /^\s+at .*:\d+:\d+\)?$/m;

export function assertContains(actual: string, texts: string[]): void {
  for (const text of texts) ensure(actual.includes(text), `${JSON.stringify(text)} is not in:\n${tail(actual)}`);
}

export function assertLacks(actual: string, texts: string[]): void {
  for (const text of texts) ensure(!actual.includes(text), `${JSON.stringify(text)} is in:\n${tail(actual)}`);
}

/** A remembered value such as `/admin/` is text, although it looks like a pattern. */
export function asExpectation(world: NixfiedWorld, text: string): string {
  return isSpecial(text) && [...world.remembered.values()].includes(text) ? `/^${escapedForPattern(text)}$/` : text;
}

export function expandedRows(world: NixfiedWorld, table: DataTable): string[][] {
  const expanded = (cell: string): string =>
    isSpecial(cell)
      ? cell.replace(/\{\{[^{}]+\}\}/g, (placeholder) => escapedForPattern(world.expand(placeholder)))
      : asExpectation(world, world.expand(cell));
  return table.raw().map((row) => row.map(expanded));
}

const linesOf = (text: string): string[] => text.split(/\r?\n/);

function messages(world: NixfiedWorld, level: string): string[] {
  return linesOf(world.last.text("output")).filter((line) => line.startsWith(`${level}:`));
}

Then("{stream} contains {texts}", function (this: NixfiedWorld, stream: Stream, texts: string[]) {
  assertContains(this.last.text(stream), texts);
});

Then("{stream} does not contain {texts}", function (this: NixfiedWorld, stream: Stream, texts: string[]) {
  assertLacks(this.last.text(stream), texts);
});

Then("{stream} is {text}", function (this: NixfiedWorld, stream: Stream, line: string) {
  assert.equal(this.last.text(stream).replace(/\n$/, ""), line);
});

Then("{stream} is:", function (this: NixfiedWorld, stream: Stream, text: string) {
  assert.equal(this.last.text(stream), `${this.expand(text)}\n`);
});

Then("{stream} is empty", function (this: NixfiedWorld, stream: Stream) {
  assert.equal(this.last.text(stream), "");
});

Then("{stream} has the lines:", function (this: NixfiedWorld, stream: Stream, text: string) {
  const actual = this.last.text(stream);
  const present = new Set(linesOf(actual));
  const missing = linesOf(this.expand(text)).filter((line) => !present.has(line));
  ensure(missing.length === 0, `these lines are missing:\n${missing.join("\n")}\nfrom:\n${tail(actual)}`);
});

Then("{stream} matches {code}", function (this: NixfiedWorld, stream: Stream, pattern: string) {
  assert.match(this.last.text(stream), new RegExp(this.expand(pattern), "m"));
});

Then("every line of {stream} matches {code}", function (this: NixfiedWorld, stream: Stream, pattern: string) {
  const expression = new RegExp(this.expand(pattern));
  for (const line of linesOf(this.last.text(stream).replace(/\n$/, ""))) assert.match(line, expression);
});

Then("a(n) {level} line names {texts}", function (this: NixfiedWorld, level: string, names: string[]) {
  const found = messages(this, level).some((line) => names.every((name) => line.includes(name)));
  ensure(found, `no ${level} line names ${names.join(" and ")}\n${this.last.describe()}`);
  assert.doesNotMatch(this.last.text("stderr"), STACK_FRAME);
});

Then("there is a(n) {level} line", function (this: NixfiedWorld, level: string) {
  ensure(messages(this, level).length > 0, `there is no ${level} line\n${this.last.describe()}`);
  assert.doesNotMatch(this.last.text("stderr"), STACK_FRAME);
});

Then("there is no {level} line", function (this: NixfiedWorld, level: string) {
  assert.deepEqual(messages(this, level), []);
});

Then("the JSON has:", function (this: NixfiedWorld, table: DataTable) {
  assertPaths(this.json(), expandedRows(this, table));
});

When("I remember {stream} as {text}", function (this: NixfiedWorld, stream: Stream, name: string) {
  const text = this.last.text(stream).replace(/\n$/, "");
  ensure(text !== "", `${stream} is empty\n${this.last.describe()}`);
  this.remembered.set(name, text);
});

When("I remember the JSON at {text} as {text}", function (this: NixfiedWorld, path: string, name: string) {
  const value = valueAt(this.json(), path);
  ensure(value !== undefined && value !== null, `there is nothing at ${path}\n${this.last.describe()}`);
  this.remembered.set(name, typeof value === "string" ? value : JSON.stringify(value));
});
