@services @needs-postgres
Feature: Snapshots of an earlier release, and of test slots

  Background:
    Given the preset service "postgres"
    And a task "task.sql" that runs `printf '%s;\n' "$@" | psql -XAtq -v ON_ERROR_STOP=1`
    And the task "task.sql" requires "postgres"
    And I have run the shell command `mkdir {{tmp}}/space`

  @needs-full-suite @needs-history @uncounted
  Scenario: An earlier release's snapshot opens, also once it is replaced. One that lacks a tablespace is refused.
    Given the release "4cb2d09" is on PATH as `earlier`
    And I have run the shell script:
      """
      earlier sql -- "create table notes as select 'plain' as word"
      earlier svc postgres snapshot
      earlier sql -- "create tablespace space location '{{tmp}}/space'" "create table far tablespace space as select 'far' as word"
      earlier svc postgres snapshot linked
      """
    When I run `svc postgres rollback linked`
    Then the exit code is 3
    And an ERROR line names "pg_tblspc", "{{tmp}}/space" and "untouched"
    When I run `svc postgres rollback`
    Then a WARN line names "{{tmp}}/space"
    Given I have run `sql -- 'drop table notes'`
    And I have run `svc postgres snapshot`
    And I have run `svc postgres rollback default@1`
    When I run `sql -- 'table notes'`
    Then stdout is "plain"
    Given I have run the shell command `for link in {{state}}/v1/*/*/checkouts/*/slots/*/services/postgres/snapshots/linked/*/pg_tblspc/*; do rm $link; cp -Rp {{tmp}}/space $link; done`
    And I have run `svc postgres rollback linked`
    When I run `sql -- 'table far'`
    Then stdout is "far"

  Scenario: A test slot with a tablespace refuses a snapshot, and keeps the one that it had
    Given this checkout is installed in the project
    And a file "roll.mjs" with:
      """
      import { openSlot } from "nixfied/harness";

      const slot = await openSlot({ services: ["postgres"] });
      await slot.query("create table notes as select 'first' as word");
      await slot.snapshot();
      await slot.query("create tablespace space location '{{tmp}}/space'");
      await slot.query("update notes set word = 'second'");
      await slot.snapshot().catch((error) => console.log(error.message));
      await slot.rollback();
      console.log((await slot.query("table notes"))[0].word);
      await slot.dispose();
      """
    When I run the shell command `node roll.mjs`
    Then stdout contains "pg_tblspc" and "first"
