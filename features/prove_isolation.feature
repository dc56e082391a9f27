@isolation
Feature: Prove that slots are apart
  `test-isolation` runs a command in many slots at once. Each environment and slot is a cell.

  Background:
    Given the declaration has `"ports": { "api": {{base api}} }, "isolation": { "envs": ["dev"], "slots": [8, 9] }`

  Scenario: By default, four free slots of every environment run ci, each in a copy
    Given the declaration has `"isolation": { "envs": [], "slots": [] }`
    And a task "task.ci" that runs `echo "$API_PORT" > port.txt`
    And I note the project's files
    When I run `test-isolation --json`
    Then there is no violation
    And the JSON has:
      | ok                             | true                                  |
      | observer                       | /^(strace\|sampling)$/                |
      | cells[*].slot                  | [6, 6, 6, 7, 7, 7, 8, 8, 8, 9, 9, 9]  |
      | cells[env=test].status         | passed                                |
      | cells[0].checks[name=ports].status | ok                                |
    And the project's files are unchanged
    When I remember the JSON at "cells[env=test].runId" as "cell"
    And I run `runs {{cell}} --json`
    Then the JSON has:
      | target | task.ci |
      | env    | test    |
      | status | passed  |

  Scenario: The test is a run itself, and saves its report
    Given a task "task.ci" that runs `echo "$NIX_ENV" > "$CI_ARTIFACTS_DIR/slot.txt"`
    When I run `CI_ARTIFACTS_DIR=. test-isolation --json --summary --junit {{tmp}}/cells.xml --observer sampling`
    Then there is no violation
    And the file "{{tmp}}/cells.xml" contains "dev-9"
    And an OK line names "dev-9" and "passed"
    And the file "dev-8/slot.txt" contains "8"
    And the JSON file "isolation.json" has:
      | version | 1    |
      | ok      | true |
    When I remember the JSON at "runId" as "test"
    And I run `runs {{test}} --json`
    Then the JSON has:
      | target        | test-isolation     |
      | units[*].name | ["dev-8", "dev-9"] |

  Scenario: Cells overlap, and their services stay up until the last cell is done
    Given a service "api" that runs `exec serve "api-$NIX_ENV"`
    And a task "task.ci" that runs:
      """
      test -s "$(dirname "$(command -v mark)")/../marks/api-$((17 - NIX_ENV))"
      mark "done-$NIX_ENV"
      if [ "$NIX_ENV" = 9 ]; then await go; fi
      """
    And the task "task.ci" requires "api"
    When I start `test-isolation --observer sampling` in the background
    And I wait for the marks "done-8" and "done-9"
    And I run `runs --json` until it prints "\"passed\""
    Then port {{port api dev 8}} is open
    When I set the mark "go"
    And the background command ends
    Then the exit code is 0

  Scenario: --max-parallel limits the cells at once
    Given a task "task.ci" that runs `nixfied slots --json | grep -c '"runId"' >> {{tmp}}/$NIX_ENV`
    When I run `test-isolation --max-parallel 1 --json`
    Then there is no violation
    And the file "{{tmp}}/8" contains "2"
    And the file "{{tmp}}/9" contains "1"
    And a WARN line names "no two cells run at once"

  Scenario Outline: isolation.run may be any command: <run>
    Given the declaration has `"isolation": { "run": <run>, "slots": [9] }`
    And a task "task.say" that runs `echo "said $*"`
    And a workflow "workflow.ci.quick" with the units:
      | unit | task     |
      | say  | task.say |
    When I run `test-isolation --keep-logs --json <more>`
    Then there is no violation
    When I remember the JSON at "cells[0].log" as "log"
    Then the file "{{log}}" contains "<logged>"

    Examples:
      | run                                    | more     | logged           |
      | ["ci", "--mode", "quick", "--summary"] |          | summary of       |
      | ["run-task", "task.say", "--", "a"]    | -- b     | said a b         |
      | ["exec", "--", "printenv", "NIX_ENV"]  |          | ] 9              |
      | ["ports"]                              |          | slot 9 (dev)     |

  Scenario: Logs are kept after a failure, and removed after a pass
    Given a task "task.ci" that runs `echo "hello from $NIX_ENV"; test ! -e broken`
    When I run `test-isolation --json`
    Then the JSON has:
      | logs | null |
    And the shell command `! grep -rq "hello from [89]" {{state}}` succeeds
    Given a file "broken" with "yes"
    When I run `test-isolation --json`
    And I remember the JSON at "logs" as "logs"
    Then an INFO line names "{{logs}}"
    And the file "{{logs}}/dev-9.log" contains "hello from 9"

  Scenario: A cell that takes too long is stopped
    Given the declaration has `"isolation": { "maxRuntimeSec": 1, "slots": [9] }`
    And a task "task.ci" that runs `sleep 600`
    When I run `test-isolation --json`
    Then the kinds of violation are "cell-failed"
    And a cell-failed violation names "timed out" and "task.ci"
    And the JSON has:
      | cells[0].status | failed |

  Scenario: An excluded service is not started in any cell
    Given a task "task.ci" that runs `true`
    And the task "task.ci" requires "api"
    When I run `test-isolation --exclude-services api --json`
    Then there is no violation
    And the service "api" was never started
    And a SKIP line names "proved nothing" and "task.ci"
    And the JSON has:
      | proved            | false  |
      | cells[*].unitsRun | [0, 0] |

  Scenario Outline: A test in which no unit ran proves nothing: <case>
    Given a task "task.a" that runs `true`
    And the declaration has `"workflows": { "workflow.ci": { "preRun": { "tasks": ["task.a"] }, "units": <units> } }`
    When I run `test-isolation --json`
    Then the exit code is 3
    And an ERROR line names "nothing was proved" and "<named>"
    And stderr does not contain "no violation"
    And the JSON has:
      | ok                | false  |
      | proved            | false  |
      | cells[*].unitsRun | [0, 0] |

    Examples:
      | case            | units                                                                  | named    |
      | a false `when`  | { "only": { "taskId": "task.a", "when": { "envPresent": ["NEVER"] } } } | only     |
      | there is none   | {}                                                                     | has none |

  Scenario: In a pipe, a line tells when each cell starts and ends, and one says what was not observed
    Given a task "task.ci" that runs `if [ "$NIX_ENV" = 9 ]; then await go; fi`
    When I start `test-isolation --json` in the background
    And the background command prints "cell dev-8 started", "cell dev-9 started" and "cell dev-8 ended"
    And I set the mark "go"
    And the background command ends
    Then an INFO line names "cell dev-9 ended"
    And an INFO line names "not observed:" and "only read"
    And the JSON has:
      | proved            | true   |
      | cells[*].unitsRun | [1, 1] |
      | contained         | []     |
      | notObserved[0]    | /\w/   |

  Scenario: An external service is shared by all cells, and a warning says so
    Given a stranger listens on port {{base other}}
    And the service "search" has `"ports": { "http": "api" }, "sources": { "theirs": { "external": { "host": "127.0.0.1", "port": {{base other}} } } }`
    And a task "task.ci" that runs `get {{base other}}`
    And the task "task.ci" requires "search"
    When I run `test-isolation --json`
    Then there is no violation
    And a WARN line names "search" and "external"

  Scenario: The data that a slot holds from ordinary use is not touched
    Given a task "task.ci" that runs `echo x >> "$STATE_DIR/visits"; grep -c x "$STATE_DIR/visits"`
    And I have run `NIX_ENV=9 ci`
    And I have run `NIX_ENV=9 test-isolation`
    When I run `NIX_ENV=9 ci`
    Then stdout is "2"

  Scenario: A named slot that is in use exits 3
    Given a service "api"
    And a task "task.ci" that runs `mark ran`
    And I have run `NIX_ENV=9 svc api start`
    When I run `test-isolation`
    Then the exit code is 3
    And an ERROR line names "slot 9" and "api"
    And the mark "ran" is not set

  Scenario: Two tests at once, beside another checkout's dev, disturb nobody
    Given the declaration has `"isolation": { "slots": [] }`
    And a service "api" that runs `exec serve api`
    And a task "task.ci" that runs `mark "in-$NIX_ENV"; await in-2 in-9`
    And I have run the shell command `cp -R . {{tmp}}/second`
    And I start `NIX_ENV=auto dev --project {{tmp}}/second` in the background as "dev"
    And the background command "dev" prints "all services are ready"
    When I start `test-isolation --json` in the background as "first"
    And I run `test-isolation --json --observer sampling`
    Then there is no violation
    When the background command "first" ends
    Then there is no violation
    And the background command "dev" is still running
    And a GET of "http://127.0.0.1:{{port api}}/" gives 200 with "hello from api"

  Scenario: stop-run stops every cell
    Given a task "task.ci" that runs `mark "in-$NIX_ENV"; sleep 600`
    When I start `test-isolation --json` in the background
    And I wait for the marks "in-8" and "in-9"
    And I run `runs --json`
    And I remember the JSON at "[target=test-isolation].runId" as "test"
    And I have run `stop-run {{test}}`
    Then the processes "in-8" and "in-9" are gone
    When the background command ends
    Then the exit code is 143
    And the JSON has:
      | ok              | false                    |
      | cells[*].status | ["canceled", "canceled"] |
      | violations      | []                       |

  Scenario: If the test is killed, its cells go too
    Given a task "task.ci" that runs `mark "in-$NIX_ENV"; sleep 600`
    When I start `test-isolation` in the background
    And I wait for the marks "in-8" and "in-9"
    And I send SIGKILL to the background command
    Then nothing is left running
    When I run `runs --json`
    Then the JSON has:
      | [*].status | ["interrupted", "interrupted", "interrupted"] |

  Scenario: A dry run names the cells, and runs nothing
    Given a task "task.ci" that runs `mark ran`
    When I run `test-isolation --dry-run --envs "test, dev" --slots 9,3 --json`
    Then the JSON has:
      | cells[*].env  | ["dev", "test", "dev", "test"] |
      | cells[*].slot | [3, 3, 9, 9]                   |
    And the folder "{{state}}" does not exist
    And the mark "ran" is not set

  Scenario Outline: A bad request exits <code> before anything starts: <named>
    Given a task "task.ci" that runs `mark ran`
    And the declaration has `"isolation": { "run": <run> }`
    When I run `test-isolation <flags>`
    Then the exit code is <code>
    And an ERROR line names "<named>"
    And the mark "ran" is not set

    Examples:
      | run                | flags            | code | named          |
      | ["ci"]             | --slots 3,10     | 2    | 0 to 9         |
      | ["ci"]             | --envs staging   | 2    | staging        |
      | ["ci"]             | --max-parallel 0 | 2    | --max-parallel |
      | ["ci"]             | --observer ebpf  | 2    | sampling       |
      | ["ci"]             | --network privat | 2    | --network      |
      | ["ci", "--fast"]   |                  | 2    | isolation.run  |
      | ["test-isolation"] |                  | 2    | itself         |
      | ["build"]          |                  | 3    | task.build     |

  @needs-docker @needs-testcontainers @needs-redis
  Scenario: A service from an image is each cell's own
    Given an image of the installed "redis" as "image"
    And the service "redis" has `"sources": { "box": { "image": "{{image}}" } }`
    And a task "task.ci" that runs `test "$(redis-cli -p "$REDIS_PORT" incr visits)" = 1`
    And the task "task.ci" requires "redis"
    When I run `test-isolation --json`
    Then there is no violation
    And there is no WARN line
    And the project has 0 containers and 0 volumes

  Scenario: Where strace may not trace, the cells are sampled
    Given a task "task.ci" that runs `true`
    And a file "{{tmp}}/bin/strace" with:
      """
      #!/bin/sh
      echo "strace: ptrace(PTRACE_SEIZE): Operation not permitted" >&2; exit 1
      """
    And I have run the shell command `chmod +x {{tmp}}/bin/strace`
    When I run `PATH={{tmp}}/bin:$PATH test-isolation --json`
    Then the JSON has:
      | ok       | true     |
      | observer | sampling |
    When I run `PATH={{tmp}}/bin:$PATH test-isolation --observer strace`
    Then the exit code is 3
    And an ERROR line names "Operation not permitted" and "--observer sampling"

  Scenario: The exclusions in isolation.run hold in every cell, together with those of the test's own flag
    Given a workflow "workflow.ci" with the units:
      | unit   | services |
      | lint   |          |
      | e2e    | api      |
      | search | index    |
    And the declaration has `"isolation": { "run": ["ci", "--exclude-services", "api"] }`
    When I run `test-isolation --exclude-services index --observer sampling --json`
    Then there is no violation
    And the JSON has:
      | cells[*].unitsRun | [1, 1] |
    And the services "api" and "index" were never started
    When I remember the JSON at "cells[1].runId" as "cell"
    And I run `runs {{cell}} --json`
    Then the JSON has:
      | excludedServices | ["api", "index"] |

  Scenario: The mode and --only in isolation.run choose the units, and the words after -- reach them
    Given a workflow "workflow.ci.full" with the units:
      | unit |
      | slow |
    And the workflow "workflow.ci.full" has `"default": true`
    And a workflow "workflow.ci.quick" with the units:
      | unit  | command               |
      | say   | test "$*" = "one two" |
      | other |                       |
    And the declaration has `"isolation": { "run": ["ci", "--mode", "quick", "--only", "say"], "slots": [9] }`
    When I run `test-isolation --observer sampling --json -- one two`
    Then there is no violation
    And the tasks ran in the order "say"

  Scenario: The declaration gives the cells and their limit, and each flag overrules it
    Given a task "task.ci" that runs `true`
    And the declaration has `"isolation": { "envs": ["test", "prod"], "slots": [2, 5], "maxParallel": 3 }`
    When I run `test-isolation --dry-run --json`
    Then the JSON has:
      | cells[*].env  | ["prod", "test", "prod", "test"] |
      | cells[*].slot | [2, 2, 5, 5]                     |
      | maxParallel   | 3                                |
    When I run `test-isolation --dry-run --json --envs dev --slots 7 --max-parallel 5`
    Then the JSON has:
      | cells       | [{ "env": "dev", "slot": 7 }] |
      | maxParallel | 5                             |

  Scenario: By default the cells keep off a slot that is leased, or is in use in any of their environments
    Given a task "task.ci" that runs `true`
    And a service "api"
    And the declaration has `"isolation": { "envs": ["dev", "test"], "slots": [] }`
    And I have run the shell command `NIX_ENV=9 nixfied svc api start; NIX_ENV=auto nixfied ports; NIX_ENV=9 nixfied svc api stop`
    And a stranger listens on port {{port api test 7}}
    When I run `test-isolation --dry-run --json`
    Then the JSON has:
      | cells[*].slot | [4, 4, 5, 5, 6, 6, 8, 8] |

  Scenario: Cells beyond the limit run in later batches, a failure in the last counts, and its service's log is kept
    Given a service "api" that runs `echo "serving slot $NIX_ENV"; exec serve api`
    And a task "task.ci" that runs `test "$NIX_ENV" != 9`
    And the task "task.ci" requires "api"
    And the declaration has `"isolation": { "slots": [7, 8, 9], "maxParallel": 2 }`
    When I run `test-isolation --observer sampling --json`
    Then the kinds of violation are "cell-failed"
    And the JSON has:
      | cells[*].status | ["passed", "passed", "failed"] |
      | proved          | false                          |
    When I remember the JSON at "logs" as "logs"
    Then the shell command `grep -r 'serving slot 9' '{{logs}}'` succeeds
