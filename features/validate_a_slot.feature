@slots
Feature: Validate a slot
  `validate-env` checks the current slot and changes nothing. `check-ports` says who holds its ports.

  Background:
    Given a service "api"

  @needs-bash-4
  Scenario: A sound slot passes every check, and nothing is made or leased
    Given the declaration:
      """
      { "tasks": {
        "task.builtin": { "command": "export MODE=strict; cd ." },
        "task.optional": { "command": "no-such-tool --version || true" },
        "task.own-path": { "command": "PATH=tools no-such-tool" },
        "task.function": { "command": "helper () { true; }; helper" }
      } }
      """
    When I run `NIX_ENV=auto validate-env --json`
    Then the exit code is 0
    And the JSON has:
      | ok               | true                                                                                               |
      | checks[*].name   | ["variables", "port-plan", "programs", "folders", "ports", "service-data", "registry", "dotenv"] |
      | checks[*].status | ["ok", "ok", "ok", "ok", "ok", "ok", "ok", "ok"]                                                   |
    And the JSON has:
      | network | shared |
    And stderr matches `network: shared, because slots\.network is "shared"; "auto" would give (private|routed)`
    And the folder "{{state}}" does not exist

  Scenario: The slot's own running service is no fault
    Given I have run `svc api start`
    When I run `validate-env`
    Then the exit code is 0
    And there is no WARN line
    When I run `check-ports --json`
    Then the exit code is 0
    And the JSON has:
      | ports[key=api].status | ours        |
      | ports[key=api].pid    | {{pid api}} |

  Scenario: variables: the declaration hard-codes another slot's address
    Given the declaration has `"env": { "API_URL": "http://127.0.0.1:{{base api}}/v1" }`
    When I run `validate-env --json`
    Then the check "variables" fails, naming "API_URL", "{{base api}}" and "${API_PORT}"

  Scenario: variables: a setting has a bad value, and an external server has no URL
    Given the service "postgres" has `"sources": { "shared": { "external": { "urlEnv": "SHARED_URL" } } }`
    When I run `CI_MAX_WORKERS=many validate-env --json`
    Then the check "variables" fails, naming "CI_MAX_WORKERS" and "SHARED_URL"

  Scenario: variables: the shell still has another slot's ports, and env names what is not set
    Given the declaration has `"env": { "TOKEN": "${NO_SUCH_NAME}" }`
    When I run `API_PORT={{port api dev 3}} validate-env --json`
    Then the check "variables" warns, naming "API_PORT", "nixfied env" and "NO_SUCH_NAME"
    And the exit code is 0

  Scenario: port-plan: a service runs on a port that the plan no longer gives it
    Given I have run `svc api start`
    And the declaration has `"envs": { "dev": { "offset": 20 } }`
    When I run `validate-env --json`
    Then the check "port-plan" fails, naming "api" and "svc api restart"

  Scenario: port-plan: the system hands out the same ports
    Given the declaration has `"ports": { "high": 55000 }`
    When I run `validate-env --json`
    Then the check "port-plan" warns, naming "55010" and "ports.high"

  Scenario: programs: a source, a service and two tasks lack theirs
    Given the service "redis" has `"sources": { "own": { "package": "vendor/redis" } }`
    And a service "worker" that runs `exec no-such-worker`
    And a task "task.lint" that runs `MODE=strict no-such-linter src`
    And the task "task.docs" has `"command": "true", "runtimeInputs": ["{{tmp}}/sphinx"], "workdir": "docs"`
    When I run `validate-env --json`
    Then the check "programs" fails, naming "vendor/redis", "no-such-worker", "no-such-linter", "{{tmp}}/sphinx", "workdir" and "Install it"

  @needs-testcontainers
  Scenario: programs: no container engine answers
    Given the service "redis" has `"sources": { "box": { "image": "redis:7" } }`
    When I run `DOCKER_HOST=unix://{{tmp}}/none.sock validate-env --json`
    Then the check "programs" fails, naming "redis" and "none.sock"

  Scenario: programs: an earlier task may yet install it
    Given the tasks:
      | task         | needs |
      | task.install |       |
    And the task "task.lint" has `"command": "no-such-linter", "needs": ["task.install"]`
    When I run `validate-env --json`
    Then the check "programs" warns, naming "no-such-linter"

  Scenario: folders: other users can read the slot's state
    Given a task "task.open" that runs `chmod 755 "$STATE_DIR"; echo "$STATE_DIR"`
    And I have run `open`
    And I remember stdout as "folder"
    When I run `validate-env --json`
    Then the check "folders" fails, naming "{{folder}}" and "chmod 700"

  @needs-root
  Scenario: folders: the state is another user's
    Given a task "task.give" that runs `chown 4321 "$STATE_DIR"`
    And I have run `give`
    When I run `validate-env --json`
    Then the check "folders" fails, naming "4321" and "chown"

  Scenario: folders: TMPDIR is a file
    When I run `TMPDIR={{project}}/nixfied.config.json validate-env --json`
    Then the check "folders" fails, naming "TMPDIR"

  Scenario: ports: a stranger holds one
    Given a stranger listens on port {{port api}}
    When I run `validate-env --json`
    Then the check "ports" fails, naming "{{port api}}", "pid {{pid stranger}}" and "NIX_ENV=auto"
    And the stranger is still running

  Scenario: ports: the slot is leased to another checkout
    Given I have run the shell command `cp -R . {{tmp}}/second; NIX_ENV=auto nixfied ports --project {{tmp}}/second`
    When I run `validate-env --json`
    Then the check "ports" warns, naming "{{tmp}}/second"

  Scenario Outline: service-data: a running service's data folder <what>
    Given the service "api" has `"ops": { "spoil": { "command": "<command>" } }`
    And I have run `svc api start`
    And I have run `svc api spoil`
    When I run `validate-env --json`
    Then the check "service-data" fails, naming "api" and "<named>"

    Examples:
      | what                   | command                                                   | named         |
      | is gone                | rmdir $SERVICE_DATA_DIR                                   | svc api reset |
      | leads out of the slot  | rmdir $SERVICE_DATA_DIR; ln -s {{tmp}} $SERVICE_DATA_DIR | {{tmp}}       |

  Scenario Outline: registry: <what>
    Given a task "task.nothing" that runs `true`
    And I have run `nothing`
    And I have run the shell command `sed -i.orig '<edit>' {{registry}}`
    When I run `validate-env --json`
    Then the check "registry" fails, naming "events.ndjson", "<named>" and "move it away"

    Examples:
      | what              | edit         | named       |
      | a line is damaged | 2s/^./x/     | line 2      |
      | a line is lost    | 2d           | after seq 1 |

  Scenario Outline: dotenv: <line>
    Given a file ".env" with "<line>"
    When I run `validate-env --json`
    Then the check "dotenv" fails, naming "<named>" and "<fix>"
    And stdout does not contain "secret"

    Examples:
      | line                                              | named         | fix              |
      | API_URL=http://me:secret@[::1]:{{port api dev 3}} | slot 3 (dev)  | ${API_PORT}      |
      | BACKEND_PORT={{base api}}                         | base port     | ${API_PORT}      |
      | DSN=Server=localhost;Port={{port api dev 9}}      | slot 9 (dev)  | ${API_PORT}      |

  Scenario: dotenv: an address that the slot replaces or routes is no failure
    Given the preset service "postgres"
    And a file ".env" with "DATABASE_URL=postgres://localhost:{{base postgres}}/app"
    When I run `validate-env --json`
    Then the check "dotenv" warns, naming "DATABASE_URL" and "load .env over it"
    When I run `NIXFIED_NETWORK=routed validate-env --json`
    Then the JSON has:
      | checks[name=dotenv].status | ok |

  Scenario: dotenv: each fault has a line and a level of its own, in a cell too
    Given a task "task.ci" that runs `true`
    And a file ".env" with:
      """
      ONE_PORT={{base api}}
      TWO_PORT={{base api}}
      API_PORT={{base api}}
      """
    When I run the shell command `nixfied validate-env 2>&1 | grep -o '^[A-Z]*: dotenv: in .env, [A-Z_]*'`
    Then stdout is:
      """
      ERROR: dotenv: in .env, ONE_PORT
      ERROR: dotenv: in .env, TWO_PORT
      WARN: dotenv: in .env, API_PORT
      """
    When I run `test-isolation --envs dev --slots 9 --json`
    Then the JSON has:
      | violations[*].kind | ["cell-failed", "cell-failed"] |

  Scenario: dotenv: a host or a login that the slot's server will not answer to is named
    Given the service "db" has `"preset": "postgres", "sources": { "host": {} }`
    And a file ".env" with:
      """
      DB_HOST=db
      DB_USER=clerk
      DB_PASSWORD=hunter2
      REPORTS=postgres://postgres:hunter2@warehouse/reports
      STAGING=postgres://clerk:hunter2@db.example.invalid/shop
      """
    When I run `validate-env`
    Then a WARN line names "DB_HOST", "\"network\": \"private\""
    And a WARN line names "DB_USER", "\"user\": \"clerk\""
    And a WARN line names "DB_PASSWORD", "\"db\": { \"settings\": { \"password\": \"${DB_PASSWORD}\" } }"
    And a WARN line names "REPORTS", "warehouse"
    And a WARN line names "REPORTS", "\"password\": \"<the password in it>\""
    And the output does not contain "hunter2", "STAGING"
    Given the service "db" has `"settings": { "user": "clerk", "password": "${DB_PASSWORD}" }`
    When I run `NIXFIED_NETWORK=private validate-env`
    Then the output does not contain "DB_HOST", "DB_USER", "DB_PASSWORD"

  Scenario: dotenv: a login is matched to its server by the variables' prefix
    Given the service "one" has `"preset": "mysql", "sources": { "host": {} }`
    And the service "two" has `"preset": "redis", "sources": { "host": {} }`
    And a file ".env" with:
      """
      DATABASE_PASS=hunter2
      MARIADB_PASS=hunter2
      VALKEY_PASS=hunter2
      """
    When I run `validate-env`
    Then a WARN line names "DATABASE_PASS" and "service \"one\""
    And a WARN line names "MARIADB_PASS" and "service \"one\""
    And a WARN line names "VALKEY_PASS" and "service \"two\""

  Scenario: dotenv: a server of the machine's is out of a private network's reach
    Given a stranger listens on port {{base other}}
    And a file ".env" with "SEARCH_URL=http://localhost:{{base other}}"
    When I run `NIXFIED_NETWORK=private validate-env --json`
    Then the check "dotenv" warns, naming "SEARCH_URL" and "\"ports\": [{{base other}}]"

  Scenario: dotenv: the slot's own address and other machines' are fine
    Given a file ".env" with:
      """
      API_URL=http://localhost:{{port api}}
      STAGING_URL=http://staging.example.invalid:{{port api dev 3}}
      STAGING_DSN=host=staging.example.invalid port={{port api dev 3}}
      TIMEOUT={{port api dev 3}}
      """
    When I run `validate-env`
    Then the exit code is 0

  Scenario: check-ports: a free port
    When I run `check-ports`
    Then the exit code is 0
    And stdout matches `api +{{port api}} +free`

  Scenario Outline: check-ports: a port is taken on <address>
    When I start the shell command `exec serve other --port {{port api}} --host <address>` in the background
    And the background command prints "is listening"
    And I run `check-ports --json`
    Then the exit code is 3
    And an ERROR line names "{{port api}}" and "pid {{pid other}}"
    And the JSON has:
      | ok                       | false         |
      | ports[key=api].status    | taken         |
      | ports[key=api].addresses | ["<address>"] |

    Examples:
      | address   |
      | 127.0.0.1 |
      | 0.0.0.0   |

    @needs-ipv6
    Examples:
      | address |
      | ::1     |
      | ::      |

  Scenario: check-ports: another checkout's service is named
    Given I have run the shell command `cp -R . {{tmp}}/second`
    And I start `dev --project {{tmp}}/second` in the background
    And the background command prints "all services are ready"
    When I run `check-ports`
    Then the exit code is 3
    And an ERROR line names "service \"api\"" and "{{tmp}}/second"

  Scenario: check-ports and validate-env look at every port of the chosen slot, and at no other slot's
    Given a service "web"
    And a stranger listens on port {{port web test 2}}
    And I have run `NIX_ENV=2 check-ports`
    When I run `PROJECT_ENV=test NIX_ENV=2 check-ports --json`
    Then the exit code is 3
    And the JSON has:
      | env                | test              |
      | slot               | 2                 |
      | ports[*].status    | ["free", "taken"] |
      | ports[key=web].pid | {{pid stranger}}  |
    When I run `PROJECT_ENV=test NIX_ENV=2 validate-env --json`
    Then the check "ports" fails, naming "{{port web test 2}}"

  Scenario: ports: a run with fresh data has the slot
    Given I start `exec --fresh-data -- sh -c 'mark running; sleep 600'` in the background
    And I wait for the mark "running"
    When I run `validate-env --json`
    Then the check "ports" fails, naming "slot 0"
