@scheduling
Feature: Take turns with other heavy runs
  Test suites that start together slow each other until they time out. So only a few runs at once have heavy units under
  way, and the others wait in the order in which they came.

  Background:
    Given the variable NIXFIED_MAX_HEAVY is "1"
    And a task "task.test" that runs `mark "in-$1"; await "go-$1"`
    And the task "task.test" has `"heavy": true`
    And a task "task.lint" that runs `echo linted`
    And I start `test -- a` in the background as "a"
    And I wait for the mark "in-a"

  Scenario: Runs wait in the order in which they came, and say for whom
    When I start `test -- b` in the background as "b"
    And the background command "b" prints "waiting for run", "(task.test)" and "NIXFIED_MAX_HEAVY"
    And I start `test --fresh-data -- c` in the background as "c"
    And the background command "c" prints "behind 1 more"
    And I run `ps`
    Then stdout contains "running (heavy)", "waiting (1 ahead)" and "waiting (2 ahead)"
    And I have run `lint`
    And the mark "in-b" is not set
    When I set the mark "go-a"
    And I wait for the mark "in-b"
    Then the mark "in-c" is not set
    When I set the mark "go-b"
    And I set the mark "go-c"
    And the background command "c" ends
    Then the exit code is 0

  Scenario: A killed holder frees its place, and a killed waiter costs nobody theirs
    When I start `test -- b` in the background as "b"
    And the background command "b" prints "waiting for run"
    And I start `test --fresh-data -- c` in the background as "c"
    And the background command "c" prints "behind 1 more"
    And I start `test -- d` in the background as "d"
    And the background command "d" prints "behind 2 more"
    And I send SIGKILL to the background command "c"
    And I send SIGKILL to the background command "a"
    And I wait for the mark "in-b"
    Then the mark "in-d" is not set
    When I set the mark "go-b"
    And I wait for the mark "in-d"
    And I have run `down`

  Scenario: Another project's run counts too
    Given a file "../other/nixfied.config.json" with:
      """
      { "project": { "id": "other" }, "tasks": { "task.test": { "command": "echo done", "heavy": true } } }
      """
    When I start `test --project ../other` in the background as "other"
    And the background command "other" prints "waiting for run"
    And I run `ps --project ../other`
    Then the output contains "ahead in the queue is run"
    When I set the mark "go-a"
    And the background command "other" ends
    Then stdout is "done"

  Scenario Outline: The limit is a setting: <limit>
    When I start `NIXFIED_MAX_HEAVY=<limit> test -- b` in the background
    Then I wait for the mark "in-b"

    Examples:
      | limit |
      | 0     |
      | 2     |

  Scenario: A limit that is no number is refused
    When I run `NIXFIED_MAX_HEAVY=many test --fresh-data -- b`
    Then the exit code is 2
    And an ERROR line names "NIXFIED_MAX_HEAVY"

  Scenario: A run that waits holds no slot and no fresh service, and uses none of its time limit
    Given a service "api"
    And a task "task.e2e" that runs `get $API_PORT`
    And the task "task.e2e" requires "api"
    And the task "task.e2e" has `"heavy": true, "freshData": true, "timeoutSec": 60`
    When I start `e2e --json` in the background
    And the background command prints "waiting for run"
    And I run `slots --json`
    Then stdout does not contain "task.e2e"
    And the service "api" was never started
    When I set the mark "go-a"
    And the background command ends
    Then the exit code is 0

  Scenario: A cache hit does not wait, and a miss waits before its fresh services start
    Given a service "api"
    And a file "in.txt" with "1"
    And a task "task.unit" that runs `cat in.txt`
    And the task "task.unit" requires "api"
    And the task "task.unit" has `"heavy": true, "freshData": true, "inputs": ["in.txt"]`
    And I have run `NIXFIED_MAX_HEAVY=0 unit`
    When I run `unit --json`
    Then the JSON has:
      | units[0].cached | true |
    Given a file "in.txt" with "2"
    When I start `unit` in the background
    And the background command prints "waiting for run"
    Then the service "api" was started once
    When I set the mark "go-a"
    And the background command ends
    Then stdout contains "2"

  Scenario: More cached runs than slots all get their turn
    Given the declaration has `"slots": { "max": 3 }`
    And a file "in.txt" with "1"
    And a task "task.unit" that runs `cat in.txt`
    And the task "task.unit" has `"heavy": true, "freshData": true, "inputs": ["in.txt"]`
    When I have run the shell command `for run in 1 2 3 4 5; do nixfied unit --detach; done >{{tmp}}/ids`
    And I run `ps` until it prints "waiting (5 ahead)"
    Then I have run `lint --fresh-data`
    When I set the mark "go-a"
    Then the shell command `for run in $(cat {{tmp}}/ids); do nixfied wait "$run"; done` succeeds

  Scenario: A run whose checkout was deleted can be stopped from anywhere, and no other can
    Given a file "../other/nixfied.config.json" with:
      """
      { "project": { "id": "other" }, "tasks": { "task.test": { "command": "echo done", "heavy": true } } }
      """
    And I have run `test --project ../other --detach`
    And I remember stdout as "run"
    And I run `wait {{run}} --timeout 0 --project ../other` until it prints "waits for its turn"
    When I run `stop-run {{run}}`
    Then the exit code is 2
    And an ERROR line names "--project" and "other"
    When I have run the shell command `rm -r ../other`
    And I have run `stop-run {{run}}`
    Then the output contains "is stopped"

  Scenario: Nested runs, another project's among them, and the cells of a test do not wait again
    Given a file "../other/nixfied.config.json" with:
      """
      { "project": { "id": "other" }, "tasks": { "task.test": { "command": "echo other", "heavy": true } } }
      """
    And a task "task.inner" that runs `echo inner`
    And the task "task.inner" has `"heavy": true`
    And a task "task.outer" that runs `nixfied inner --fresh-data; cd ../other; NIXFIED_CONTEXT= nixfied test`
    And the task "task.outer" has `"heavy": true, "hermetic": false`
    And a task "task.ci" that runs `nixfied inner`
    And the task "task.ci" has `"heavy": true`
    When I start `test-isolation --envs dev --observer sampling` in the background as "cells"
    And the background command "cells" prints "waiting for run"
    And I set the mark "go-a"
    And the background command "cells" ends
    Then the exit code is 0
    When I run `outer`
    Then stdout contains "inner" and "other"

  Scenario Outline: A run that waits can be stopped: <flags>
    When I start `test <flags> -- b` in the background
    And the background command prints "waiting for run"
    And I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And the mark "in-b" is not set
    When I run `runs --json`
    Then the JSON has:
      | [*].status | ["canceled", "running"] |

    Examples:
      | flags        |
      |              |
      | --fresh-data |

  Scenario: A damaged queue loses no run
    When I start `test -- b` in the background
    And the background command prints "waiting for run"
    And I have run the shell command `echo '{"version":1,"tickets":[null,' >"$NIXFIED_STATE_DIR/v1/queue.json"`
    And I set the mark "go-a"
    And I set the mark "go-b"
    And the background command ends
    Then the exit code is 0
