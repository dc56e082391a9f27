@services
Feature: Operate a service
  `svc <service> <op>` and `svc::<service>::<op>` are the one interface to a service.

  Background:
    Given a service "api"

  Scenario: start and stop can be repeated safely
    Given I have run `svc::api::start`
    And I have run `svc api start`
    Then port {{port api}} is open
    And the service "api" was started once
    When I run `svc api status --json`
    Then the JSON has:
      | name       | api          |
      | status     | up           |
      | source     | host         |
      | pid        | {{pid api}}  |
      | ports.http | {{port api}} |
    Given I have run `svc::api::stop`
    Then the process "api" is gone
    Given I have run `svc api stop`
    When I run `svc api status --json`
    Then the exit code is 1
    And the JSON has:
      | status | down |

  Scenario: restart gives a new process, and events tell the story
    Given I have run `svc api start`
    And I have run `svc api restart`
    Then the service "api" was started twice
    When I run `svc api events --json`
    Then the JSON has:
      | [0].service | api                                                                    |
      | [*].type    | /service.ready.*service.stopped.*service.starting","service.ready"\]$/ |

  Scenario: start brings up what the service needs, and stop takes down what needs it
    Given the services:
      | service | needs |
      | web     | api   |
    And I have run `svc web start`
    Then the services started in the order "api" and "web"
    When I run `svc api stop`
    Then the services stopped in the order "web" and "api"

  Scenario: Data outlasts a stop, until reset
    Given a service "api" that runs `echo x >> "$SERVICE_DATA_DIR/starts"; grep -c x "$SERVICE_DATA_DIR/starts" >> {{tmp}}/seen; exec serve api`
    And I have run `svc api start`
    And I have run `svc api restart`
    And I have run `svc api reset`
    Then the file "{{tmp}}/seen" is:
      """
      1
      2
      1
      """
    And the service "api" is up

  Scenario: reset is refused while a run uses the service
    Given a task "task.e2e" that runs `mark e2e; sleep 600`
    And the task "task.e2e" requires "api"
    When I start `e2e` in the background
    And I wait for the mark "e2e"
    And I run `svc api reset`
    Then the exit code is 3
    And the process "api" is still running

  Scenario: log prints the last lines, and follows
    Given a service "api" that runs `echo first; echo second >&2; (await more; echo later) & exec serve api`
    And I have run `svc api start`
    When I run `svc api log` until it prints "first", "second" and "api is listening"
    And I run `svc api log --lines 1`
    Then stdout is "api is listening"
    When I start `svc api log --follow` in the background
    And the background command prints "api is listening"
    And I set the mark "more"
    Then the background command prints "later"

  Scenario: A log is bounded on disk, and keeps its end
    Given a service "api" that runs `seq 400000; exec serve api`
    And the service "api" has `"maxLogBytes": 20000`
    And I have run `svc api start`
    When I run `svc api log` until it prints "400000" and "api is listening"
    And I run `svc api status --json`
    And I remember the JSON at "log" as "log"
    Then the shell command `test "$(cat '{{log}}'* | wc -c)" -le 20000` succeeds

  Scenario: A project adds ops of its own
    Given the service "api" has `"env": { "WHO": "api" }, "ops": { "seed": { "command": "echo $WHO $PORT \"$@\"; exit 6" } }`
    When I run `svc::api::seed -- 'two words'`
    Then the exit code is 6
    And stdout is "api {{port api}} two words"
    When I run `help`
    Then stdout contains "seed"

  Scenario: A service that does not stop when it is asked to is killed
    Given a service "api" that runs `trap '' USR1 TERM; mark deaf; echo up; sleep 600`
    And the service "api" has `"stop": { "signal": "SIGUSR1", "timeoutSec": 1 }, "probes": { "health": [{ "kind": "log", "pattern": "^up$" }] }`
    And I have run `svc api start`
    And I have run `svc api stop`
    Then the process "deaf" is gone

  Scenario: A server behind a wrapper script is stopped with it
    Given a service "api" that runs `serve api & wait`
    And I have run `svc api start`
    And I have run `svc api stop`
    Then the process "api" is gone

  Scenario: A service that died reads as down, and starts again
    Given I have run `svc api start`
    When I send SIGKILL to the process "api"
    And I run `svc api status` until it exits with 1
    And I run `svc api start`
    Then the exit code is 0
    And the service "api" was started twice

  Scenario Outline: With restart <policy>, a service comes back after <signal>, up to maxRestarts
    Given the service "api" has `"restart": "<policy>", "maxRestarts": 1`
    And I have run `svc api start`
    When I send <signal> to the process "api"
    And I run `svc api events --json` until it prints "service.exited"
    And I run `svc api ready` until it exits with 0
    Then the service "api" was started twice
    When I send <signal> to the process "api"
    Then nothing is left running
    And the service "api" is down

    Examples:
      | policy     | signal  |
      | on-failure | SIGKILL |
      | always     | SIGTERM |

  Scenario: With restart on-failure, a clean exit is final
    Given the service "api" has `"restart": "on-failure"`
    And I have run `svc api start`
    When I send SIGTERM to the process "api"
    Then nothing is left running
    And the service "api" was started once

  Scenario Outline: <words> exits <code>
    Given a service "off"
    And the service "off" has `"enable": false`
    When I run `<words>`
    Then the exit code is <code>
    And an ERROR line names <names>

    Examples:
      | words                        | code | names                |
      | svc apj start                | 2    | "apj" and "api"      |
      | svc api strat                | 2    | "strat" and "start"  |
      | svc off start                | 3    | "off" and "disabled" |
      | svc api start --source cloud | 3    | "cloud" and "host"   |

  Scenario: start and stop follow needs at any depth, and a needed service goes too unless it was started by hand
    Given the services:
      | service | needs |
      | edge    | web   |
      | web     | api   |
      | api     | db    |
    And I have run `svc edge start`
    Then the services started in the order "db", "api", "web" and "edge"
    Given I have run `svc api start`
    When I have run `svc web stop`
    Then the services stopped in the order "edge" and "web"
    Given I have run `svc edge start`
    When I have run `svc api stop`
    Then nothing is left running
    And the services stopped in the order "edge", "web", "edge", "web", "api" and "db"

  Scenario: A service stays up for one that needs it after the run that started it has ended
    Given the services:
      | service | needs |
      | web     | api   |
    And a task "task.e2e" that runs `mark e2e; await go`
    And the task "task.e2e" requires "api"
    When I start `e2e` in the background
    And I wait for the mark "e2e"
    And I have run `svc web start`
    And I set the mark "go"
    And the background command ends
    Then the service "api" is up
    And the service "api" was started once

  Scenario: restart takes the declaration as it is now, and keeps the source that is running
    Given a service "api" that runs `exec serve "$WORD"`
    And the service "api" has `"env": { "WORD": "first" }, "sources": { "host": {}, "other": {} }`
    And I have run `svc api start --source other`
    And the service "api" has `"env": { "WORD": "second" }`
    When I run `svc api restart --json`
    Then the JSON has:
      | status | up             |
      | source | other          |
      | pid    | {{pid second}} |
    And the process "first" is gone

  Scenario: reset deletes the data of that service in that slot only, keeps its log, and leaves it down
    Given a service "api" that runs `touch "$SERVICE_DATA_DIR/rows"; echo first start; exec serve api`
    And a service "web" that runs `touch "$SERVICE_DATA_DIR/rows"; exec serve web`
    And a task "task.e2e" that runs `true`
    And the task "task.e2e" requires "api" and "web"
    And I have run the shell command `nixfied e2e; NIX_ENV=1 nixfied e2e; nixfied svc web reset --dry-run; nixfied svc api reset`
    When I run the shell command `cd {{state}}/v1/projects/*/checkouts/*/slots; echo */services/*/data/rows`
    Then stdout is "dev-0/services/web/data/rows dev-1/services/api/data/rows dev-1/services/web/data/rows"
    And the service "api" logs "first start"
    And the service "api" is down

  Scenario: events are those of that service in that slot, oldest first
    Given a task "task.e2e" that runs `true`
    And the task "task.e2e" requires "api" and "web"
    And I have run the shell command `nixfied e2e; NIX_ENV=1 nixfied e2e; PROJECT_ENV=test nixfied e2e; nixfied e2e --fresh-data`
    When I run `svc api events --json`
    Then the JSON has:
      | [*].type | ["service.starting", "service.ready", "service.stopped"] |

  Scenario: status tells a service that is starting from one that has failed, and log gives the last lines in order
    Given a service "api" that runs `seq 5; mark starting; await go; exit 7`
    When I start `svc api start` in the background
    And I wait for the mark "starting"
    And I run `svc api status --json`
    Then the exit code is 1
    And the JSON has:
      | status | starting |
    When I run `svc api log -n 3` until it prints "5"
    Then stdout matches `^3\n4\n5\n$`
    And stdout does not contain "2"
    When I set the mark "go"
    And the background command ends
    Then the exit code is 1
    When I run `svc api status --json`
    Then the JSON has:
      | status | failed   |
      | detail | /code 7/ |

  Scenario: A dry run of an op does nothing
    Given the service "api" has `"ops": { "seed": { "command": "mark seeded" } }`
    And I have run `svc api start --dry-run`
    And I have run `svc api seed --dry-run`
    Then the service "api" was never started
    And the mark "seeded" is not set

  Scenario: maxRestarts counts the restarts in a row, and a unit that requires the service goes on until they are used up
    Given a service "api" that runs `echo >> starts; exec serve "api-$(($(wc -l < starts)))"`
    And the service "api" has `"restart": "on-failure", "maxRestarts": 2`
    And a task "task.e2e" that runs `mark e2e; sleep 600`
    And the task "task.e2e" requires "api"
    When I start `e2e --json` in the background
    And I wait for the mark "e2e"
    And I send SIGKILL to the process "api-1"
    And I wait for the mark "api-2"
    And I send SIGKILL to the process "api-2"
    And I wait for the mark "api-3"
    Then the process "e2e" is still running
    When I send SIGKILL to the process "api-3"
    And the background command ends
    Then the JSON has:
      | units[0].reason | service-failed |
    And the mark "api-4" is not set

  Scenario: Each service of a slot is stopped with its own signal, by default SIGTERM
    Given a file "noting.sh" with:
      """
      for signal in TERM INT HUP USR1; do trap "echo $1 $signal >> {{tmp}}/signals; exit" $signal; done
      echo up
      while :; do sleep 600 & wait; done
      """
    And the services:
      | service | needs | command             | stop                                       | probes                                             |
      | plain   |       | . ./noting.sh plain | { "timeoutSec": 600 }                      | { "ready": [{ "kind": "log", "pattern": "^up" }] } |
      | own     | plain | . ./noting.sh own   | { "timeoutSec": 600, "signal": "SIGUSR1" } | { "ready": [{ "kind": "log", "pattern": "^up" }] } |
    And I have run `svc own start`
    When I have run `svc plain stop`
    Then the file "{{tmp}}/signals" is:
      """
      own USR1
      plain TERM
      """

  Scenario: A service that is disabled while it runs can still be asked for its log, and stopped
    Given I have run `svc api start`
    And the service "api" has `"enable": false`
    Then the service "api" logs "api is listening"
    When I have run `svc api stop`
    Then the process "api" is gone
