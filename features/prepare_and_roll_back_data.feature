@services @cache @needs-postgres
Feature: Prepare data once, and roll it back
  `prepare` migrates and seeds fresh data once, and all later fresh data starts as a copy. A snapshot saves a service's
  data as it is.

  Background:
    Given a file "schema.sql" with "create table notes as select 'seeded' as word;"
    And the service "postgres" has `"prepare": { "command": "echo ran >> {{tmp}}/prepared; psql -qv ON_ERROR_STOP=1 -f schema.sql", "inputs": ["*.sql"] }`
    And a task "task.sql" that runs `psql -XAtq -v ON_ERROR_STOP=1 -c "$1"`
    And the task "task.sql" requires "postgres"

  Scenario: Slots that ask at the same moment share one run, and get their own data and passwords
    When I run `sql --fresh-data -- "insert into notes values ('mine'); select count(*) from notes"` 3 times at once
    Then the exit code is 0
    And stdout is "2"
    When I have run `NIX_ENV=1 sql -- 'table notes'`
    And I run the shell script:
      """
      other=$(NIX_ENV=1 nixfied exec -- printenv PGPASSWORD)
      nixfied svc postgres start
      nixfied exec -- env PGPASSWORD=$other psql -c 'table notes'
      """
    Then stderr contains "password authentication failed"
    And the shell command `test $(wc -l < {{tmp}}/prepared) = 1` succeeds

  Scenario: A changed input or a damaged copy is prepared anew, and a failed or killed command keeps nothing
    Given I have run `sql --fresh-data -- 'table notes'`
    And I have run the shell command `rm $NIXFIED_STATE_DIR/v1/*/*/cache/prepared/*/data/global/pg_control`
    When I run `sql --fresh-data -- 'table notes'`
    Then stdout is "seeded"
    Given a file "schema.sql" with "create table notes as select 'half' as word; nonsense;"
    When I run `sql -- 'table notes'`
    Then an ERROR line names "its prepare command failed"
    Given a file "schema.sql" with:
      """
      create table notes as select 'whole' as word;
      \! test -e {{tmp}}/killed || { mark preparing; await never; }
      """
    When I start `sql -- 'table notes'` in the background
    And I wait for the mark "preparing"
    And I send SIGKILL to the background command
    Then nothing is left running
    Given a file "{{tmp}}/killed" with "yes"
    When I run `sql -- 'table notes'`
    Then stdout is "whole"
    And the shell command `test $(wc -l < {{tmp}}/prepared) = 5` succeeds

  Scenario: A snapshot under writes is consistent, and comes back as often as it is asked for
    Given I have run `svc postgres start`
    And I have run `sql -- 'create table a (n int); create table b (n int)'`
    And a task "task.write" that runs `while :; do psql -qc 'insert into a values (1); insert into b values (1)' && mark writing || true; done`
    And the task "task.write" requires "postgres"
    And I start `write` in the background
    And I wait for the mark "writing"
    When I have run `svc postgres snapshot busy`
    And I send SIGTERM to the background command
    And the background command ends
    And I have run `sql -- 'drop table a'`
    And I have run `svc postgres rollback busy`
    And I run `sql -- 'select count(*) > 0 and count(*) = (select count(*) from b) from a; drop table b'`
    Then stdout is "t"
    Given I have run `svc postgres stop`
    And I have run `svc postgres rollback`
    When I run `sql -- 'select count(*) > 0 from b'`
    Then stdout is "t"
    When I run `svc postgres rollback bussy`
    Then the exit code is 2
    And an ERROR line names "did you mean", "busy"

  Scenario: A rollback that is killed leaves the old data or the new
    Given I have run `sql -- 'create table big as select generate_series(1, 200000) as n'`
    And I have run `svc postgres snapshot`
    And I have run `sql -- 'drop table big'`
    When I run the shell script:
      """
      nixfied svc postgres rollback &
      until ls -d $NIXFIED_STATE_DIR/v1/*/*/checkouts/*/slots/*/services/postgres/snapshots/.staged-* || ! kill -0 $!; do :; done 2> /dev/null
      kill -9 $!; wait
      """
    And I run `sql -- 'table notes'`
    Then stdout is "seeded"
    Given I have run `svc postgres rollback`
    When I run `sql -- 'select count(*) from big'`
    Then stdout is "200000"

  Scenario: A worktree clones another's data, and can get its own back
    Given the declaration has `"slots": { "default": "auto" }`
    And the project is a git repository
    And I have run `svc postgres start`
    And I have run `sql -- "update notes set word = 'from main'"`
    When I run the shell script:
      """
      set -e; git worktree add -q {{tmp}}/other; cd {{tmp}}/other
      nixfied sql -- "update notes set word = 'my own'"
      nixfied svc postgres clone --from {{project}} >&2
      nixfied sql -- 'table notes'
      nixfied svc postgres rollback before-clone >&2
      nixfied sql -- 'table notes'
      """
    Then stdout is:
      """
      from main
      my own
      """

  Scenario: Data that exists is never prepared again, a reset takes the kept copy, and other settings make a new one
    Given I have run `sql -- 'table notes'`
    And a file "schema.sql" with "create table notes as select 'changed' as word;"
    When I run `sql -- 'table notes'`
    Then stdout is "seeded"
    When I run the shell command `for round in 1 2; do nixfied svc postgres reset >&2; nixfied sql -- 'table notes'; done; grep -c ran {{tmp}}/prepared`
    Then stdout is:
      """
      changed
      changed
      2
      """
    Given the service "postgres" has `"settings": { "database": "other" }`
    When I run `sql --fresh-data -- 'select current_database(), word from notes'`
    Then stdout is "other|changed"
