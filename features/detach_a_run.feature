@scheduling
Feature: Detach a run, and wait for it
  A coding agent has a few minutes for a command. With `--detach`, a run goes on after its shell has gone, and `wait` gives
  its result.

  Background:
    Given a task "task.test" that runs `mark in; await go; echo "said $*"; exit "${1:-0}"`

  Scenario: A run outlives its shell, and wait ends as the run does
    When I run the shell command `nixfied test --detach -- 7 --detach`
    Then stdout matches `^[0-9a-f]{12}$`
    And I remember stdout as "run"
    And I wait for the mark "in"
    When I run `wait {{run}} --timeout 0.1`
    Then the exit code is 124
    And the output contains "still going" and "task.test"
    When I set the mark "go"
    And I run `wait {{run}}`
    Then the exit code is 7
    And stderr contains "said 7 --detach" and "rerun:"
    When I run `wait {{run}} --json`
    Then the JSON has:
      | runId    | {{run}} |
      | exitCode | 7       |

  Scenario: wait also waits for a run that was not detached
    Given I start `test` in the background
    And I wait for the mark "in"
    And I run `runs --json`
    And I remember the JSON at "[0].runId" as "run"
    When I run `wait {{run}} --timeout 0`
    Then the exit code is 124
    When I set the mark "go"
    Then I have run `wait {{run}}`

  Scenario Outline: <command> ends a detached run
    Given I have run `test --detach --json`
    And I remember the JSON at "runId" as "run"
    And I wait for the mark "in"
    When I have run `<command>`
    And I run `wait {{run}}`
    Then the exit code is 143
    And nothing is left running

    Examples:
      | command          |
      | stop-run {{run}} |
      | down             |

  Scenario Outline: A detached run that waits for its turn is seen, and ended by <command>
    Given the variable NIXFIED_MAX_HEAVY is "1"
    And the task "task.test" has `"heavy": true`
    And I start `test` in the background
    And I wait for the mark "in"
    And I have run `test --fresh-data --detach`
    And I remember stdout as "run"
    When I run `wait {{run}} --timeout 0.1` until it prints "waits for its turn"
    Then the exit code is 124
    When I run `logs {{run}}`
    Then an ERROR line names "has not begun"
    When I have run `<command>`
    And I run `wait {{run}}`
    Then the exit code is 143

    Examples:
      | command          |
      | stop-run {{run}} |
      | down             |

  Scenario: down needs no readable declaration
    Given a service "api"
    And I have run `up`
    And I have run `test --detach`
    And I wait for the mark "in"
    And I have run the shell command `cp nixfied.config.json good; echo '<<<<<<< HEAD' >nixfied.config.json`
    When I have run `down`
    Then a WARN line names "nixfied.config.json"
    And nothing is left running
    And I have run the shell command `mv good nixfied.config.json`

  Scenario: A run that passed is no pass if its command then fails
    Given a task "task.test" that runs `rm report.xml; mkdir report.xml`
    And I have run `test --detach --junit report.xml`
    And I remember stdout as "run"
    When I run `wait {{run}}`
    Then the exit code is 2
    And an ERROR line names "report.xml"

  Scenario: A killed run is not taken for a passed one
    Given a task "task.test" that runs `mark in; await go`
    And I have run `test --detach`
    And I remember stdout as "run"
    And I wait for the mark "in"
    When I have run the shell command `kill -9 "$(sed 's/.*"pid":\([0-9]*\).*/\1/' "$NIXFIED_STATE_DIR"/v1/projects/*/live/{{run}}.json)"`
    And I run `wait {{run}}`
    Then the exit code is 1
    And the output contains "interrupted"

  Scenario: The id is there before setup has ended, and a failure of setup is wait's
    Given a task "task.install" that runs `mark installing; await installed; echo no network >&2; exit 1`
    And the declaration has `"setup": { "tasks": ["task.install"] }`
    And I have run `test --detach`
    And I remember stdout as "run"
    And I wait for the mark "installing"
    When I run `wait {{run}} --timeout 0`
    Then the exit code is 124
    When I set the mark "installed"
    And I run `wait {{run}}`
    Then the exit code is 1
    And an ERROR line names "task.install"

  Scenario: A service that fails is named by wait
    Given a service "db" that runs `echo no disk >&2; exit 1`
    And the task "task.test" requires "db"
    And I have run `test --detach`
    And I remember stdout as "run"
    When I run `wait {{run}}`
    Then the exit code is 1
    And stderr contains "no disk"

  Scenario Outline: Any run can be detached: <words>
    Given a task "task.ci" that runs `true`
    And I have run `<words>`
    And I remember stdout as "run"
    Then I have run `wait {{run}}`

    Examples:
      | words                                                  |
      | exec --detach -- true                                  |
      | ci --detach --fresh-data                               |
      | test-isolation --detach --envs dev --observer sampling |

  Scenario Outline: A bad request fails at once: <words>
    Given a task "task.nested" that runs `nixfied test --detach`
    When I run `<words>`
    Then the exit code is 2
    And an ERROR line names "<named>"

    Examples:
      | words                     | named          |
      | run-task task.no --detach | task.no        |
      | test --detach --watch     | --watch        |
      | test --detach --dry-run   | --dry-run      |
      | nested                    | inside a run   |
      | wait 0123abcd             | unknown run    |
      | wait ab --timeout soon    | --timeout must |
