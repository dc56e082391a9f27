import assert from "node:assert/strict";
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Given, Then, When } from "@cucumber/cucumber";
import { defineNeed, findProgram } from "nixfied/steps";
import { REPOSITORY } from "../../../scripts/set-up.mjs";
import { CONDA_DIR } from "../../../scripts/test/conda-servers.mjs";

const DEBIAN_PYTEST = "/usr/bin/pytest-3";

defineNeed("pytest", {
  installed: {
    check: () => existsSync("/usr/lib/python3/dist-packages/xdist"),
    install: "apt-get install python3-pytest-xdist",
  },
});

Given("pytest is on PATH", function () {
  symlinkSync(DEBIAN_PYTEST, join(this.tools.bin, "pytest"));
});

function mailpit() {
  const downloads = existsSync(CONDA_DIR) ? readdirSync(CONDA_DIR, { withFileTypes: true }) : [];
  const paths = downloads.flatMap((entry) =>
    entry.isDirectory() ? join(CONDA_DIR, entry.name, "ready/bin/mailpit") : [],
  );
  return findProgram("mailpit") ?? paths.find(existsSync);
}

defineNeed("any-mailpit", {
  able: { check: () => mailpit() !== undefined, lack: "Mailpit is not installed; `npm test -- --full` installs it" },
});

Given("Mailpit is on PATH", function () {
  symlinkSync(mailpit(), join(this.tools.bin, "mailpit"));
});

When("I run the suite {string}", { timeout: 300_000 }, async function (name) {
  // The file is copied, so that its placeholders are left for the inner suite.
  cpSync(join(REPOSITORY, `tests/framework/suites/${name}.feature`), this.path("suite.feature"));
  this.current = await this.startShell(
    "node_modules/.bin/cucumber-js suite.feature --format json:report.json",
  ).finish();
});

Then("each of its scenarios has failed with the text in its name", function () {
  const scenarios = JSON.parse(readFileSync(this.path("report.json"), "utf8")).flatMap(({ elements }) => elements);
  assert.ok(scenarios.length > 0);
  for (const { name, steps } of scenarios) {
    const { result } = steps.findLast(({ hidden }) => !hidden);
    assert.equal(result.status, "failed", `the last step of "${name}" is ${result.status}\n${this.last.describe()}`);
    assert.ok(result.error_message.includes(name), `"${name}" is not in: ${result.error_message}`);
  }
});
