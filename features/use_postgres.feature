@services @needs-postgres
Feature: Use PostgreSQL
  The `postgres` preset gives each slot a server of its own, with its own data and password.

  Background:
    Given the preset service "postgres"
    And a task "task.sql" that runs `psql "$DATABASE_URL" -XAtq -v ON_ERROR_STOP=1 -c "$1"`
    And the task "task.sql" requires "postgres"

  Scenario: New data folds case by Unicode and sorts by bytes, unless it is given a locale
    When I run `sql -- "select 'É' ilike 'é', upper('é'), 'Z' < 'a'"`
    Then stdout is "t|É|t"
    Given the service "postgres" has `"settings": { "locale": "C" }`
    When I run `NIX_ENV=1 sql -- "select 'É' ilike 'é'"`
    Then stdout is "f"
    Given the service "postgres" has `"settings": { "locale": "xx_XX.UTF-8" }`
    When I run `NIX_ENV=2 sql -- "select 1"`
    Then an ERROR line names "xx_XX.UTF-8" and "locale -a"

  Scenario: Rows stay in their slot from run to run, whatever the caller or .env says
    Given a file ".env" with "DATABASE_URL=postgresql://127.0.0.1:{{port far}}/elsewhere"
    And the variable DATABASE_URL is "postgresql://127.0.0.1:{{port far}}/elsewhere"
    And I have run `sql -- 'create table notes as select 42 as n'`
    Then a WARN line names "DATABASE_URL"
    And port {{port postgres}} is free
    When I run `sql -- 'select n, current_database(), inet_server_port() from notes'`
    Then stdout is "42|postgres|{{port postgres}}"
    When I run `NIX_ENV=1 sql -- "select to_regclass('notes') is null"`
    Then stdout is "t"
    When I run `sql --ephemeral -- "select to_regclass('notes') is null, current_setting('fsync')"`
    Then stdout is "t|off"

  Scenario: Fresh data is fresh, also after a run that wrote to every database
    Given a task "task.dirty" that runs:
      """
      for database in postgres template1; do
        psql -XAtq -v ON_ERROR_STOP=1 -d "$database" -c 'create table notes as select 42' -c 'vacuum analyze' -c 'checkpoint'
      done
      psql -XAtq -v ON_ERROR_STOP=1 -c 'create role clerk' -c 'create database other'
      """
    And the task "task.dirty" requires "postgres"
    And I have run `dirty --ephemeral`
    And I have run `dirty`
    And I have run `svc postgres reset`
    When I run `dirty --ephemeral`
    Then the exit code is 0

  @needs-embedded-postgres
  Scenario: The embedded source needs no installed server, and leaves another major version's data alone
    Given the service "postgres" has `"sources": { "host": {}, "npm": { "embedded": true } }, "defaultSource": "npm"`
    And I have run `sql -- 'create table notes as select 42 as n'`
    When I run the shell command `nixfied svc postgres status --json || true`
    And I remember the JSON at "dataDir" as "data"
    And I have run the shell command `cp '{{data}}/PG_VERSION' {{tmp}}/version; echo 11 > '{{data}}/PG_VERSION'`
    And I run `svc postgres start`
    Then the exit code is 3
    And stderr contains "PostgreSQL 11", "backup" and "reset"
    Given I have run the shell command `cp {{tmp}}/version '{{data}}/PG_VERSION'`
    When I run `sql -- 'select n from notes'`
    Then stdout is "42"

  Scenario: Settings make databases, extensions and options, and the set-up command runs once before any task
    Given the declaration:
      """
      { "services": { "postgres": { "settings": {
        "user": "shop keeper",
        "database": "Café's",
        "databases": ["audit"],
        "extensions": ["citext"],
        "options": { "max_connections": 23 },
        "setup": "sleep 0.3; psql -c 'create table if not exists seeds (name citext)' -c 'insert into seeds values (1)'"
      } } } }
      """
    And I have run `sql -- 'select from seeds'`
    When I run `sql -- "select user, current_database(), current_setting('max_connections'), (select count(*) from seeds) from pg_database where datname = 'audit'"`
    Then stdout is "shop keeper|Café's|23|1"

  Scenario: Only the slot's own password opens its server, and nobody else can read it
    Given I have run `NIX_ENV=1 svc postgres start`
    And I have run `NIX_ENV=1 env --json`
    And I remember the JSON at "PGPASSWORD" as "password"
    And I have run `NIX_ENV=2 env --json`
    And I remember the JSON at "PGPASSWORD" as "other"
    And a file "ask.sh" with "psql -wXAt -h 127.0.0.1 -p {{port postgres dev 1}} -U postgres postgres -c 'show listen_addresses'"
    When I run the shell command `PGPASSWORD={{password}} sh ask.sh`
    Then stdout is "127.0.0.1"
    When I run the shell command `PGPASSWORD={{other}} sh ask.sh`
    Then stderr contains "password authentication failed"
    When I run the shell command `sh ask.sh`
    Then stderr contains "no password supplied"
    And no process has "{{password}}" in its arguments
    And the file "{{registry}}" does not contain "{{password}}"
    And the shell command `! find {{state}} -type f -perm -044 -exec grep -lF -e '{{password}}' {} + | grep .` succeeds

  Scenario: A backup is restored, a failed restore leaves the old data, and reset clears it
    Given I have run `svc postgres start`
    And I have run `svc postgres shell -- -c 'create table notes as select 1 as n'`
    And I have run `svc postgres backup before`
    And I remember stdout as "backup"
    And I have run `sql -- 'update notes set n = 2'`
    When I run `svc::postgres::list-backups`
    Then stdout is "before"
    Given I have run the shell command `{ echo 'select 1/0;'; cat '{{backup}}'; } > broken.sql`
    When I run `svc postgres restore broken.sql`
    Then the exit code is 1
    When I run `sql -- 'select n from notes'`
    Then stdout is "2"
    Given I have run `svc postgres restore before`
    When I run `sql -- 'select n from notes'`
    Then stdout is "1"
    Given I have run `svc postgres reset`
    When I run `sql -- "select to_regclass('notes') is null"`
    Then stdout is "t"

  Scenario: It is not healthy while its set-up runs
    Given the service "postgres" has `"settings": { "setup": "mark halfway; await go" }`
    And I start `svc postgres start` in the background
    And I wait for the mark "halfway"
    When I run `health`
    Then the exit code is 1
    And an ERROR line names "not ready"
    When I set the mark "go"
    And the background command ends
    And I run `health`
    Then the exit code is 0

  Scenario: An op that needs the server says so when it is down
    When I run `svc postgres backup`
    Then the exit code is 3
    And an ERROR line names "postgres" and "start"

  @needs-terminal
  Scenario: The shell op keeps the terminal
    Given I have run `svc postgres start`
    When I start `PAGER=cat PSQL_HISTORY=/dev/null svc postgres shell` on a terminal
    And the background command prints "postgres=#"
    And I type "select 6 * 7 as answer \gset"
    And I type "\echo got :answer \q"
    And the background command ends
    Then the exit code is 0
    And the output contains "got 42"

  Scenario: After the runtime is killed, the server goes and the committed rows stay
    Given a task "task.hold" that runs `psql -c 'create table notes as select 42 as n'; mark holding; sleep 600`
    And the task "task.hold" requires "postgres"
    When I start `hold` in the background
    And I wait for the mark "holding"
    And I send SIGKILL to the background command
    Then nothing is left running
    When I run `sql -- 'select n from notes'`
    Then stdout is "42"

  @needs-terminal
  Scenario Outline: A server behind a wrapper script is gone after <ending>, and starts again
    Given a file "wrapped/bin/postgres" with:
      """
      #!/bin/sh
      "$(dirname "$(realpath "$(PATH=$PATH:$(echo /usr/lib/postgresql/*/bin) command -v initdb)")")/postgres" "$@"
      exit $?
      """
    And I have run the shell command `chmod +x wrapped/bin/postgres`
    And the service "postgres" has `"sources": { "wrapped": { "package": "wrapped" } }, "defaultSource": "wrapped"`
    And a task "task.hold" that runs `mark runtime "$PPID"; sleep 600`
    And the task "task.hold" requires "postgres"
    When I start `hold` on a terminal
    And I wait for the mark "runtime"
    And <step>
    Then nothing is left running
    And port {{port postgres}} is free
    When I run `sql -- 'select 42'`
    Then stdout is "42"

    Examples:
      | ending            | step                                    |
      | Ctrl-C            | I press Ctrl-C                          |
      | a closed terminal | I close the terminal                    |
      | kill -9           | I send SIGKILL to the process "runtime" |

  Scenario: After a crash, a stale lock whose pid is now someone else's is cleared
    Given I have run `svc postgres start`
    And I have run `sql -- 'create table notes as select 42 as n'`
    And I have run `svc postgres status --json`
    And I remember the JSON at "dataDir" as "data"
    And I remember the JSON at "pid" as "server"
    When I send SIGKILL to the process "{{server}}"
    Then nothing is left running
    Given a stranger listens on port {{port far}}
    And I have run the shell command `rest=$(tail -n +2 '{{data}}/postmaster.pid'); printf '%s\n' {{pid stranger}} "$rest" > '{{data}}/postmaster.pid'`
    When I run `sql -- 'select n from notes'`
    Then stdout is "42"
    And the stranger is still running

  Scenario: A first start that was cut short begins afresh
    Given the declaration:
      """
      { "services": { "postgres": { "settings": {
        "setup": "psql -c 'create table seeds ()'; [ -e tried ] || { touch tried; mark halfway; sleep 600; }; psql -c 'insert into seeds default values'"
      } } } }
      """
    When I start `sql -- 'select 1'` in the background
    And I wait for the mark "halfway"
    And I send SIGKILL to the background command
    Then nothing is left running
    When I run `sql -- 'select count(*) from seeds'`
    Then stdout is "1"

  Scenario: It starts under a state folder that is 200 characters deep and oddly named
    When I run the shell script:
      """
      export NIXFIED_STATE_DIR="{{tmp}}/it's a \$tate é/$(printf '%0100d/%0100d' 0 0)"
      nixfied sql -- 'select 42'
      """
    Then stdout is "42"

  @needs-root
  Scenario: It starts for root where user namespaces are forbidden
    Given a file "{{tmp}}/bin/unshare" with:
      """
      #!/bin/sh
      echo "unshare: unshare failed: Operation not permitted" >&2
      exit 1
      """
    And I have run the shell command `chmod +x {{tmp}}/bin/unshare`
    And I have run `PATH={{tmp}}/bin:$PATH sql -- 'create table notes as select 42 as n'`
    When I run `PATH={{tmp}}/bin:$PATH sql -- 'select n from notes'`
    Then stdout is "42"
