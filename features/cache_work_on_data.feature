@services @cache @needs-postgres
Feature: Cache a unit that works on a service's data
  The cache cannot restore data. So such a unit is a hit only where running it would leave nothing that anyone misses.

  Background:
    Given a file "schema.sql" with "create table if not exists notes as select 'seeded' as word;"
    And the preset service "postgres"
    And the tasks:
      | task         | command                                        | services | inputs    |
      | task.migrate | psql -qv ON_ERROR_STOP=1 -f schema.sql         | postgres | ["*.sql"] |
      | task.read    | psql -XAtq -v ON_ERROR_STOP=1 -c 'table notes' | postgres |           |
      | task.sql     | psql -XAtq -v ON_ERROR_STOP=1 -c "$1"          | postgres |           |
      | task.between | true                                           |          |           |

  Scenario Outline: A migration runs on fresh data that is used later, <how>
    Given the declaration has `<declaration>`
    And I have run `<command> --fresh-data`
    When I run `<command> --fresh-data`
    Then the exit code is 0
    And the task "task.migrate" ran twice

    Examples:
      | how                            | command | declaration                                                                                                                                       |
      | through a step with no service | read    | "tasks": { "task.between": { "needs": ["task.migrate"] }, "task.read": { "needs": ["task.between"] } }                                            |
      | though it has an output        | read    | "tasks": { "task.migrate": { "outputs": ["dump"] }, "task.read": { "needs": ["task.migrate"] } }                                                  |
      | by a unit that only follows it | ci      | "workflows": { "workflow.ci": { "units": { "a": { "taskId": "task.migrate" }, "b": { "taskId": "task.read" } } } }                                |
      | by a nested command            | outer   | "tasks": { "task.outer": { "command": "nixfied read", "needs": ["task.migrate"] } }                                                               |
      | by the run around it           | outer   | "tasks": { "task.outer": { "command": "nixfied migrate; nixfied read" } }                                                                         |

  Scenario: A test on fresh data is a hit, until the migration before it changes
    Given the task "task.read" has `"inputs": ["nixfied.config.json"]`
    And the declaration has `"workflows": { "workflow.ci": { "units": { "a": { "taskId": "task.migrate" }, "b": { "taskId": "task.read" } } } }`
    When I have run the shell command `nixfied ci --fresh-data; nixfied ci --fresh-data`
    Then the task "task.read" ran once
    Given a file "schema.sql" with "create table other (n int);"
    When I run `ci --fresh-data`
    Then the exit code is 1

  Scenario Outline: A migration of the slot's own data is a hit on the same data, and runs again after <change>
    Given the declaration has `"slots": { "default": "auto" }`
    And the project is a git repository
    And I have run the shell command `nixfied sql -- 'select 1'; nixfied svc postgres snapshot; nixfied migrate; nixfied migrate`
    Then the task "task.migrate" ran once
    When I run the shell command `set -e; { <command>; nixfied migrate; } >&2; nixfied read`
    Then stdout is "seeded"

    Examples:
      | change                | command                                                 |
      | a change of worktree  | git worktree add -q {{tmp}}/other; cd {{tmp}}/other     |
      | a reset               | nixfied svc postgres reset                              |
      | a rollback            | nixfied svc postgres rollback                           |
      | a table was dropped   | nixfied sql -- 'drop table notes'                       |

  Scenario: A migration runs again after a change on a server that stays up
    Given I have run `svc postgres start`
    When I run the shell command `set -e; nixfied migrate; nixfied sql -- 'drop table notes'; nixfied migrate; nixfied read`
    Then stdout is "seeded"

  Scenario: A pass on fresh data does not stand in for a run on the slot's own
    Given I have run `migrate --fresh-data`
    When I run the shell command `nixfied migrate; nixfied read`
    Then stdout is "seeded"

  Scenario: A migration runs for a service that starts after it
    Given a service "web"
    And the service "web" has `"after": ["task.migrate"], "needs": ["postgres"]`
    And I have run `migrate`
    When I have run `svc web start`
    Then the task "task.migrate" ran twice

  Scenario Outline: Prepared data that names <what> is not taken where that differs
    Given the declaration has `"ports": { "api": {{base api}} }, "env": { "WORD": "w-${OUTER}" }`
    And a file ".env" with "OUTER=first"
    And a file "seed.sh" with "psql -qc \"create table notes as select '<value>'::text\""
    And the service "postgres" has `"prepare": { "command": "<command>", "inputs": ["seed.sh"] }`
    And I have run `NIX_ENV=0 read`
    And a file ".env" with "OUTER=<outer>"
    When I run `NIX_ENV=1 read`
    Then stdout is "<expected>"

    Examples:
      | what                  | command                                         | value     | outer  | expected           |
      | a port, in its input  | sh seed.sh                                      | $API_PORT | first  | {{port api dev 1}} |
      | the slot, in its text | psql -qc \"create table notes as select $NIX_ENV\" | none      | first  | 1                  |
      | a value of env        | sh seed.sh                                      | $WORD     | second | w-second           |

  Scenario: Prepared data that names only its own service's address and login passes between slots
    Given the declaration has `"env": { "APP_DATABASE": "${POSTGRES_URL}" }`
    And a file "seed.sh" with "echo $POSTGRES_PORT >> {{tmp}}/prepared; psql -q $APP_DATABASE -p $PGPORT -f schema.sql"
    And the service "postgres" has `"prepare": { "command": "sh seed.sh # $DATABASE_URL", "inputs": ["seed.sh", "*.sql"] }`
    When I have run the shell command `NIX_ENV=0 nixfied read; NIX_ENV=1 nixfied read`
    Then the shell command `test $(wc -l < {{tmp}}/prepared) = 1` succeeds
