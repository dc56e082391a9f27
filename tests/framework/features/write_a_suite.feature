@suites
Feature: Write a suite for one's own project
  The packaged product runs the shop's suites in `install_the_package.feature`. These are the finer points.

  Background:
    Given this checkout is installed in the project
    And a service "api"

  Scenario: A slot opens although a variable holds a line separator
    Given the declaration has `"env": { "ODD": "a\u2028b" }`
    And a file "open.mjs" with:
      """
      import { openSlot } from "nixfied/harness";

      const slot = await openSlot();
      console.log(escape(slot.variables.ODD));
      await slot.dispose();
      """
    When I run the shell command `node open.mjs`
    Then stdout is "a%u2028b"

  @needs-full-suite @needs-postgres
  Scenario: A slot rolls back to its snapshots, whether a table, another database or a role has changed
    Given the service "postgres" has `"settings": { "database": "shop" }`
    And a file "roll.mjs" with:
      """
      import { execFileSync } from "node:child_process";
      import { openSlot } from "nixfied/harness";

      const slot = await openSlot({ services: ["postgres"] });
      const psql = (database, sql) => execFileSync("psql", ["-XAtq", database, "-c", sql], { env: { ...process.env, ...slot.variables } });
      const show = () => [
        psql("shop", "select string_agg(n::text, '' order by n) from notes"),
        psql("shop", "select count(*) from pg_roles where rolname = 'later'"),
      ].join("").replaceAll("\n", " ");
      await slot.query("create table notes as select 1 as n");
      await slot.snapshot();
      await slot.query("insert into notes values (2)");
      await slot.snapshot("two");
      for (const change of ["drop table notes", "create role later", "select 1"]) {
        await slot.query(change);
        await slot.rollback();
        console.log(show());
      }
      psql("postgres", "create table elsewhere ()");
      await slot.rollback();
      psql("postgres", "create table elsewhere ()");
      await slot.rollback("two");
      console.log(show());
      await slot.dispose();
      """
    When I run the shell command `node roll.mjs`
    Then stdout matches `^(1 0 \n){3}12 0 ?\n?$`

  @needs-full-suite
  Rule: With cucumber

    Background:
      Given a file "cucumber.json" with:
        """
        { "default": { "import": ["node_modules/nixfied/dist/steps.js"], "worldParameters": { "project": "." } } }
        """

    Scenario: Each worker has a slot of its own, and workers beyond the last slot wait their turn
      Given the declaration has `"slots": { "max": 1 }`
      And a task "task.meet" that runs `mark "slot$NIX_ENV"; await slot0 slot1`
      And a file "features/meet.feature" with:
        """
        Feature: Meet
          Scenario Outline: <n>
            Given I have run the task "task.meet"
            Examples:
              | n |
              | 1 |
              | 2 |
              | 3 |
        """
      When I run the shell command `node_modules/.bin/cucumber-js --parallel 3`
      Then the exit code is 0
      And stdout contains "3 scenarios (3 passed)"
      And nothing is left running

    @needs-postgres
    Scenario: Data lasts from scenario to scenario, until one asks for fresh data
      Given the preset service "postgres"
      And a task "task.migrate" that runs `svc postgres shell -- -c 'create table notes (text text, day json)'`
      And the task "task.migrate" requires "postgres"
      And a file "features/notes.feature" with:
        """
        Feature: Notes
          Scenario: Write
            When I query the database with `insert into notes values ('a', '[1]'), (null, null); select 1 as one`
            Then the query returns:
              | one |
              | 1   |
          Scenario: Read
            When I query the database "postgres" with `select * from notes`
            Then the query returns:
              | text | day |
              | a    | [1] |
              |      |     |
          @fresh-data
          Scenario: Afresh
            When I query the database with `select * from notes`
            Then the query returns no rows
        """
      When I run the shell command `node_modules/.bin/cucumber-js --world-parameters '{ "setup": ["task.migrate"] }'`
      Then stdout contains "3 scenarios (3 passed)"

    Scenario: A failure shows the services' logs, and the user's files stay as they were
      Given a file "settings.txt" with "mine"
      And a file "features/fail.feature" with:
        """
        Feature: Fail
          Scenario: Wrong status
            Given a file "settings.txt" with "changed"
            And a file "new/folder/file" with "new"
            And the service "api" is running
            And the shell command `nixfied health --service api` succeeds
            When I send a GET request to "/missing" on "api"
            Then the response status is 200
          Scenario: Another project
            Given a task "task.new" that runs `true`
          Scenario: A commit
            Given the project is a git repository
          Scenario: Nobody there
            Given I stop the service "api"
            When I send a GET request to "/" on "api"
        """
      When I run the shell command `node_modules/.bin/cucumber-js`
      Then stdout contains "4 scenarios (4 failed)", "expected status 200, got 404" and "api is listening"
      And stdout contains "not for a suite that names its \"project\"" and "Given the service \"api\" is running"
      And the file "settings.txt" contains "mine"
      And the folder "new" does not exist
      And the folder ".git" does not exist

    Scenario Outline: After <signal> nothing is left
      Given a task "task.hold" that runs `mark holding; sleep 600`
      And the task "task.hold" requires "api"
      And a file "features/hold.feature" with:
        """
        Feature: Hold
          Scenario: Hold
            When I run the task "task.hold"
        """
      When I start the shell command `TMPDIR={{tmp}} exec node_modules/.bin/cucumber-js` in the background
      And I wait for the mark "holding"
      And I send <signal> to the background command
      Then the shell command `[ -z "$(find {{state}} -path '*/ephemeral/*')" ]` succeeds eventually
      And nothing is left running

      Examples:
        | signal  |
        | SIGINT  |
        | SIGKILL |

  Rule: With vitest

    @needs-full-suite @needs-postgres
    Scenario: A setup file gives every test file a PostgreSQL of its own, and a failure shows its log
      Given the preset service "postgres"
      And a file "vitest.config.mjs" with:
        """
        const server = { deps: { external: [/dist/] } };
        export default { test: { setupFiles: "setup.mjs", maxWorkers: 2, testTimeout: 45000, server } };
        """
      And a file "setup.mjs" with:
        """
        import { useSlot } from "nixfied/vitest";
        await useSlot({ services: ["postgres"] });
        """
      And a file "a.test.mjs" with:
        """
        import { execSync } from "node:child_process";
        import { useSlot } from "nixfied/vitest";
        import { expect, test } from "vitest";
        const slot = await useSlot();
        test("alone", async () => {
          await slot.query("create table notes as select 1 as id");
          execSync("mark slot$NIX_ENV; await slot8 slot9");
          expect(await slot.query("select * from notes")).toEqual([{ id: 1 }]);
          expect(process.env.DATABASE_URL).toBe(slot.url("postgres"));
          await expect(useSlot({})).rejects.toThrow("has a slot already");
        });
        """
      And I have run the shell command `{ cat a.test.mjs; echo 'test("fails", () => slot.query("select nonsense"));'; } > b.test.mjs`
      When I run the shell command `NO_COLOR=1 node_modules/.bin/vitest run`
      Then the output contains "1 failed | 2 passed (3)" and "the log of service postgres" and "STATEMENT:  select nonsense"
      And nothing is left running

  Rule: With the plain API

    Scenario: A slot starts services, runs workflows, and refuses what it cannot do
      Given a workflow "workflow.ci" with the units:
        | unit | services | command              |
        | lint |          | echo "lint $*"       |
        | e2e  | api      | exit 7               |
      And a file "suite.mjs" with:
        """
        import assert from "node:assert/strict";
        import { openSlot } from "nixfied/harness";
        const slot = await openSlot({ env: "test", services: ["api"] });
        assert.equal(slot.port("api"), {{port api test 9}});
        assert.equal(await (await fetch(slot.url("api"))).text(), "hello from api\n");
        const statuses = ({ units }) => Object.fromEntries(units.map(({ name, status }) => [name, status]));
        const without = await slot.runWorkflow("workflow.ci", { excludeServices: ["api"] });
        assert.deepEqual(statuses(without), { lint: "passed", e2e: "skipped" });
        assert.match((await slot.runTask("task.lint", { args: ["a b"] })).output, /lint a b/);
        assert.equal((await slot.runTask("task.e2e")).exitCode, 7);
        await slot.reset("api");
        await slot.stop("api");
        await assert.rejects(fetch(slot.url("api")));
        await assert.rejects(slot.runTask("task.lnt"), { name: "NixfiedError", exitCode: 2, message: /task.lint/ });
        await assert.rejects(slot.query("select 1"), /no database/);
        assert.throws(() => slot.port("apj"), /"api"/);
        await slot.dispose();
        await assert.rejects(slot.start("api"), /is closed/);
        await assert.rejects(openSlot({ service: ["api"] }), /unknown slot option "service"/);
        await assert.rejects(openSlot({ env: "staging" }), { exitCode: 2 });
        await assert.rejects(openSlot({ setup: ["task.e2e"] }), { exitCode: 7 });
        await openSlot({ services: ["api"] }); // Never disposed of.
        """
      Then the shell command `node suite.mjs` succeeds
      And nothing is left running

    Scenario: The kernel plans a compiled project without running it
      Given a workflow "workflow.ci" with the units:
        | unit   | needs | services |
        | e2e    |       | api      |
        | report | e2e   |          |
      And a file "plan.mjs" with:
        """
        import { compileProject } from "nixfied/harness";
        import { planRun, slotPorts, targetById } from "nixfied/kernel";
        const assets = await compileProject();
        const target = targetById(assets, "workflow", "workflow.ci");
        const rest = { only: [], forceParallel: false, variables: {}, holds: () => true, processors: () => 1 };
        const { units } = planRun(assets, { target, excluded: ["api"], ...rest });
        console.log(...units.map(({ skip }) => skip), slotPorts(assets.model, { env: "dev", slot: 2 }).api);
        """
      When I run the shell command `node plan.mjs`
      Then stdout is "service-excluded dependency-skipped {{port api dev 2}}"

    Scenario: Each slot option has its effect
      Given the tasks:
        | task        | services |
        | task.z      | db       |
        | task.a      |          |
        | task.search | index    |
      And a service "mail" that runs `seq 3; exec serve mail`
      And a workflow "workflow.ci" with the units:
        | unit | command                         |
        | say  | touch scribbled; echo "said $*" |
      And the declaration has `"slots": { "max": 0 }`
      And a file "suite.mjs" with:
        """
        import assert from "node:assert/strict";
        import { openSlot } from "nixfied/harness";
        process.chdir("/");
        const project = "{{project}}";
        const slot = await openSlot({ project, setup: ["task.z", "task.a"], services: ["api", "mail"], excludeServices: ["index"], ephemeral: true });
        for (const name of ["db", "api", "mail"]) assert.equal(await (await fetch(slot.url(name))).text(), `hello from ${name}\n`);
        assert.deepEqual(slot.services, ["api", "db", "mail"]);
        assert.equal((await slot.runTask("task.search")).units[0].reason, "service-excluded");
        assert.match((await slot.runWorkflow("workflow.ci", { args: ["a", "b"] })).output, /said a b/);
        assert.equal((await slot.logs(2)).mail.trimEnd().split("\n").length, 2);
        await assert.rejects(openSlot({ project, waitSec: 0 }), { exitCode: 3 });
        await slot.dispose();
        assert.equal(slot.isOpen, false);
        """
      Then the shell command `node suite.mjs` succeeds
      And the tasks ran in the order "task.z", "task.a" and "say"
      And the file "scribbled" does not exist

  Rule: The same steps serve a scenario that makes its own project

    Scenario: Requests and logs
      Given the service "api" is running
      And the request header "accept" is "text/plain"
      When I send a POST request to "/" on "api" with `{ "id": 4 }`
      And I remember the response at "result" as "who"
      Then the response status is 200
      And the response contains "\"id\":4"
      And the response does not contain "hello"
      And the response header "content-length" is "39"
      And the service "api" logs "{{who}} is listening"

    @needs-mysql
    Scenario: Queries of MySQL
      Given the preset service "mysql"
      And the service "mysql" is running
      When I query the database "mysql" with:
        """
        create table notes (id int); insert into notes values (1), (2); select * from notes
        """
      Then the query returns:
        | id |
        | 1  |
        | 2  |
      When I query the database with `select * from notes where id > 2`
      Then the query returns no rows
