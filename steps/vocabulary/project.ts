import assert from "node:assert/strict";
import { stripVTControlCharacters } from "node:util";
import { Given, Then, When } from "@cucumber/cucumber";
import { shellQuote } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import type { JsonObject } from "../support/json.js";
import { scenarioLogOf } from "../support/slot-logs.js";
import type { NixfiedWorld } from "../world.js";
import { check } from "./checks.js";
import { assertExitCode } from "./commands.js";
import { checkService } from "./endpoints.js";
import { assertContains, assertLacks } from "./output.js";

/** Switches off cucumber's timeout, since the project's own `timeoutSec` and `readyTimeoutSec` apply. */
const NO_TIMEOUT = { timeout: -1 };

const OPERATIONS = {
  "the service(s) {texts} is/are running": "start",
  "I stop the service(s) {texts}": "stop",
  "I reset the service(s) {texts}": "reset",
};

for (const [phrase, op] of Object.entries(OPERATIONS)) {
  Given(phrase, NO_TIMEOUT, async function (this: NixfiedWorld, names: string[]) {
    // Leave plain names unquoted, so that the World recognises which service it must stop at the end.
    const words = names.map((name) => (/^[\w-]+$/.test(name) ? name : shellQuote(name)));
    for (const word of words) assertExitCode(await this.start(`svc ${word} ${op}`).finish(), 0);
  });
}

for (const kind of ["task", "workflow"]) {
  const words = (id: string): string => `run-${kind} ${shellQuote(id)}`;

  Given(`I have run the ${kind} {text}`, NO_TIMEOUT, async function (this: NixfiedWorld, id: string) {
    assertExitCode(await this.run(words(id)), 0);
  });

  When(`I run the ${kind} {text}`, NO_TIMEOUT, async function (this: NixfiedWorld, id: string) {
    await this.run(words(id));
  });

  When(
    `I run the ${kind} {text} without the service(s) {texts}`,
    NO_TIMEOUT,
    async function (this: NixfiedWorld, id: string, services: string[]) {
      await this.run(`${words(id)} --exclude-services ${shellQuote(services.join(","))}`);
    },
  );
}

Then("the unit {text} ends as {word}", async function (this: NixfiedWorld, name: string, status: string) {
  const units = (await this.summary()).units as JsonObject[];
  const unit = units.find((candidate) => candidate.name === name);
  ensure(unit, `the run has no unit "${name}"; it has ${units.map((other) => other.name).join(", ")}`);
  assert.equal(unit.status, status);
});

/** A reader takes a coloured word and the plain ones after it for one text. */
function withAndWithoutColours(log: string): string {
  const plain = stripVTControlCharacters(log);
  return plain === log ? log : `${log}\n${plain}`;
}

/** In a worker's slot, this is what the service printed as the slot opened, and in this scenario. */
async function logOf(world: NixfiedWorld, name: string): Promise<{ ofStartUp: string; ofScenario: string }> {
  const followed = scenarioLogOf(name);
  if (followed !== undefined) return followed;
  const log = await world.start(`svc ${shellQuote(name)} log`).finish();
  ensure(log.exitCode === 0, log.describe());
  return { ofStartUp: "", ofScenario: log.text("stdout") };
}

check(
  "the service {text} logs {texts}",
  { waits: true, first: checkService },
  async function (name: string, texts: string[]) {
    const { ofStartUp, ofScenario } = await logOf(this, name);
    assertContains(withAndWithoutColours(ofStartUp + ofScenario), texts);
  },
);

Then("the service {text} has not logged {texts}", async function (this: NixfiedWorld, name: string, texts: string[]) {
  checkService(this, name);
  assertLacks(withAndWithoutColours((await logOf(this, name)).ofScenario), texts);
});
