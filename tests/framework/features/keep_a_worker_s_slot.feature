@suites @needs-full-suite
Feature: Keep a worker's slot from test to test
  A worker reuses its slot where its runner allows. A fault ends with its test, and a failed test shows the services' logs.

  Background:
    Given this checkout is installed in the project
    And a service "api" that runs `exec serve "api-$WORD"`
    And a task "task.count" that runs `echo opened >> {{tmp}}/slots`

  Scenario Outline: <runner>
    Given I borrow "jest" and "@playwright/test"
    And a file "<config>" with:
      """
      const options = { setup: ["task.count"], services: ["api"], variables: { WORD: "own" } };
      <configuration>;
      """
    And a file "a.test.<extension>" with:
      """
      <opening>;
      test("cuts", async (<fixtures>) => {
        expect((await fetch(slot.url("api"))).ok).toBe(true);
        await slot.cut("api");
        await expect(fetch(slot.url("api"))).rejects.toThrow();
      });
      test("is healed", async (<fixtures>) => {
        expect(await (await fetch(<url>)).text()).toBe("hello from api-own\n");
        expect(process.env.API_PORT).toBe(String(slot.port("api")));
      });
      """
    And I have run the shell command `{ cat a.test.<extension>; echo 'test("fails", () => expect(1).toBe(2));'; } > b.test.<extension>`
    When I run the shell command `NO_COLOR=1 node_modules/.bin/<command>`
    Then the output contains "1 failed", "4 passed", "the log of service api" and "api-own is listening"
    And the file "{{tmp}}/slots" is:
      """
      opened
      """
    And nothing is left running

    Examples:
      | runner     | command                     | config               | extension | fixtures          | url             | configuration | opening |
      | jest       | jest --runInBand            | jest.config.js       | js        |                   | slot.url("api") | module.exports = { testEnvironment: "nixfied/jest", testEnvironmentOptions: options, testTimeout: 60000, transform: {} } | |
      | playwright | playwright test --workers 1 | playwright.config.js | js        | { slot, baseURL } | baseURL         | module.exports = { use: { slotOptions: options, baseURL: "http://localhost:1" }, timeout: 0, build: { external: ["**/dist/**"] } } | const { expect, test } = require("nixfied/playwright") |
      | vitest     | vitest run --maxWorkers 1   | vitest.config.mjs    | mjs       |                   | slot.url("api") | export default { test: { isolate: false, provide: { options }, testTimeout: 0, server: { deps: { external: [/dist/] } } } } | import { expect, inject, test } from "vitest"; import { useSlot } from "nixfied/vitest"; const slot = await useSlot(inject("options"), { scope: "worker" }) |

  @needs-pytest
  Scenario: pytest
    Given pytest is on PATH
    And a file "conftest.py" with "pytest_plugins = ['pytest_nixfied']"
    And a file "pytest.ini" with:
      """
      [pytest]
      pythonpath = node_modules/nixfied/pytest
      nixfied_setup = task.count
      nixfied_services = api
      nixfied_variables = WORD=own
      """
    And a file "test_a.py" with:
      """
      import os, pytest
      from urllib.request import urlopen
      PORT = os.environ["API_PORT"]
      def test_cuts(slot):
          slot.cut("api")
          with pytest.raises(OSError): urlopen(slot.url("api"))
      def test_is_healed(slot):
          assert urlopen(f"http://127.0.0.1:{PORT}").read() == b"hello from api-own\n"
          assert slot.run_task("task.count")["status"] == "passed"
          with pytest.raises(Exception, match="known: api"): slot.url("apj")
      def test_fails(): assert False
      """
    When I run the shell command `pytest`
    Then stdout contains "1 failed, 2 passed", "the log of service api" and "api-own is listening"
    When I run the shell command `pytest -n 2 -o nixfied_services=apj`
    Then stdout contains "apj" and "error"
    And stdout does not contain "1 passed" and "KeyError"
    And nothing is left running

  Scenario: The harness loads with require, also in Jest's sandbox, and a slot can be disposed of by its symbol
    Given I borrow "jest"
    And a file "own.test.js" with:
      """
      const { openSlot } = require("nixfied/harness");
      test("opens", async () => {
        await expect(openSlot({ env: { A: "1" } })).rejects.toThrow('use "variables"');
        const slot = await openSlot({ services: ["api"], faults: ["api"], variables: { WORD: "" } });
        await slot.cut("api");
        await expect(slot.delay("api", -1)).rejects.toMatchObject({ exitCode: 2 });
        await expect(slot.cut("apj")).rejects.toThrow('"api"');
        await slot.heal();
        expect((await fetch(slot.url("api"))).ok).toBe(true);
        expect((await slot.logs()).api.match(/is listening/g)).toHaveLength(1);
        await slot.dispose();
      }, 600000);
      """
    And a file "plain.cjs" with:
      """
      require("nixfied/harness").openSlot().then(async (slot) => console.log(await slot[Symbol.asyncDispose](), slot.isOpen));
      """
    Then the shell command `node_modules/.bin/jest --config '{ "transform": {} }'` succeeds
    When I run the shell command `node plain.cjs`
    Then stdout is "undefined false"
