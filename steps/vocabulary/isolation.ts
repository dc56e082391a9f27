import assert from "node:assert/strict";
import { Then } from "@cucumber/cucumber";
import { valueAt, type JsonObject } from "../support/json.js";
import type { NixfiedWorld } from "../world.js";

function violationsOf(world: NixfiedWorld): JsonObject[] {
  const violations = valueAt(world.json(), "violations");
  assert.ok(Array.isArray(violations), `the JSON has no violations\n${world.last.describe()}`);
  return violations as JsonObject[];
}

Then("there is no violation", function (this: NixfiedWorld) {
  assert.deepEqual(violationsOf(this), []);
  assert.ok(this.last.exitCode === 0, this.last.describe());
});

Then("the kinds of violation are {texts}", function (this: NixfiedWorld, kinds: string[]) {
  const found = [...new Set(violationsOf(this).map(({ kind }) => String(kind)))];
  assert.deepEqual(found.sort(), kinds.toSorted(), `found: ${found.join(", ") || "none"}\n${this.last.describe()}`);
  assert.ok(this.last.exitCode === 1, this.last.describe());
});

function assertNamed(world: NixfiedWorld, kind: string, names: string[], slot?: number): void {
  const fits = (violation: JsonObject): boolean =>
    violation.kind === kind &&
    (slot === undefined || violation.slot === slot) &&
    names.every((name) => String(violation.detail).includes(name));
  assert.ok(violationsOf(world).some(fits), `no ${kind} names ${names.join(" and ")}\n${world.last.describe()}`);
}

Then("a(n) {word} violation names {texts}", function (this: NixfiedWorld, kind: string, names: string[]) {
  assertNamed(this, kind, names);
});

Then(
  "a(n) {word} violation in slot {int} names {texts}",
  function (this: NixfiedWorld, kind: string, slot: number, names: string[]) {
    assertNamed(this, kind, names, slot);
  },
);

for (const [verb, status] of Object.entries({ fails: "failed", warns: "warn" })) {
  Then(`the check {text} ${verb}, naming {texts}`, function (this: NixfiedWorld, name: string, texts: string[]) {
    const check = valueAt(this.json(), `checks[name=${name}]`) as JsonObject | undefined;
    const fits = check?.status === status && texts.every((text) => String(check.detail).includes(text));
    assert.ok(fits && (status === "warn" || this.last.exitCode === 1), this.last.describe());
  });
}
