@stopping
Feature: Stop a run
  However a run is stopped, its processes go, its post-run tasks run, and its record says so.

  Background:
    Given the tasks:
      | task      |
      | task.tidy |
    And a workflow "workflow.ci.full" with the units:
      | unit  | needs | services | command                        |
      | slow  |       | api      | sleep 600 & mark slow $!; wait |
      | later | slow  |          |                                |
    And the workflow "workflow.ci.full" has `"postRun": { "tasks": ["task.tidy"] }`

  Scenario Outline: <signal> cancels the run, and the post-run tasks still run
    When I start `ci --json` in the background
    And I wait for the mark "slow"
    And I send <signal> to the background command
    And the background command ends
    Then the exit code is <code>
    And the processes "slow" and "api" are gone
    And the JSON has:
      | status   | canceled |
      | exitCode | <code>   |
    And the units end as:
      | unit      | status   | reason  |
      | slow      | canceled | stopped |
      | later     | canceled | stopped |
      | task.tidy | passed   |         |

    Examples:
      | signal  | code |
      | SIGINT  | 130  |
      | SIGTERM | 143  |
      | SIGHUP  | 129  |

  Scenario: A stop outranks an earlier failure, and a second one spares the post-run tasks that have not begun
    Given a workflow "workflow.ci.full" with the units:
      | unit   | command |
      | broken | false   |
    And a task "task.slow" that runs `trap 'mark asked' TERM INT; mark slow; while :; do sleep 0.1 || :; done`
    And the workflow "workflow.ci.full" has `"maxWorkers": 1, "execution": { "failFast": false }`
    And the declaration has `"runs": { "stopGraceSec": 600 }`
    When I start `ci --json` in the background
    And I wait for the mark "slow"
    And I send SIGINT to the background command
    And I wait for the mark "asked"
    And I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And the JSON has:
      | status          | canceled                                     |
      | units[*].status | ["failed", "canceled", "canceled", "passed"] |

  Scenario: While the post-run tasks run, only a second stop ends them
    Given a workflow "workflow.check" with the units:
      | unit |
      | lint |
    And the tasks:
      | task        | command                |
      | task.first  | mark first; await go   |
      | task.second | mark second; sleep 600 |
    And the workflow "workflow.check" has `"postRun": { "tasks": ["task.first", "task.second", "task.tidy"] }`
    When I start `check --json` in the background
    And I wait for the mark "first"
    And I send SIGINT to the background command
    And the background command prints "SIGINT"
    And I set the mark "go"
    And I wait for the mark "second"
    And I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And the units end as:
      | unit        | status   | reason  |
      | lint        | passed   |         |
      | task.first  | passed   |         |
      | task.second | canceled | stopped |
      | task.tidy   | canceled | stopped |

  Scenario: stop-run returns once the processes are gone, and can be repeated
    When I start `ci` in the background
    And I wait for the mark "slow"
    Then the summary has:
      | status | running |
    When I remember the run's runId as "id"
    And I run `stop-run {{id}}`
    Then the exit code is 0
    And the processes "slow" and "api" are gone
    And the task "task.tidy" ran once
    When the background command ends
    Then the exit code is 143
    When I run `stop-run {{id}}`
    Then the exit code is 0

  Scenario: stop-all-runs stops the runs of every slot, and leaves a service that was started by hand
    Given a task "task.nap" that runs `mark "nap$NIX_ENV"; sleep 600`
    And I have run `svc api start`
    When I start `NIX_ENV=1 nap` in the background
    And I start `NIX_ENV=2 nap` in the background
    And I wait for the marks "nap1" and "nap2"
    And I run `stop-all-runs`
    Then the exit code is 0
    And the processes "nap1" and "nap2" are gone
    And the process "api" is still running

  Scenario: There is nothing to stop
    When I run `stop-all-runs`
    Then the exit code is 0
    When I run `stop-run no-such-run`
    Then the exit code is 2
    And an ERROR line names "no-such-run"

  Scenario: A task that ignores the signal is killed after the grace period
    Given a task "task.deaf" that runs `trap '' TERM INT; mark deaf; sleep 600`
    And the declaration has `"runs": { "stopGraceSec": 1 }`
    When I start `deaf` in the background
    And I wait for the mark "deaf"
    And I run `stop-all-runs`
    Then the process "deaf" is gone

  Scenario: A second Ctrl-C skips the grace period
    Given a task "task.deaf" that runs `trap 'mark asked' TERM INT; mark deaf; while :; do sleep 0.1 || :; done`
    And the declaration has `"runs": { "stopGraceSec": 600 }`
    When I start `deaf` in the background
    And I wait for the mark "deaf"
    And I send SIGINT to the background command
    And I wait for the mark "asked"
    Then the process "deaf" is still running
    When I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And the process "deaf" is gone

  Scenario: A run that is waiting for a service stops at once
    Given a service "api" that runs `mark starting; sleep 600`
    And the service "api" has `"readyTimeoutSec": 600`
    When I start `ci` in the background
    And I wait for the mark "starting"
    And I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And the process "starting" is gone

  Scenario: If the runtime is killed, its processes go and the run reads interrupted
    Given a task "task.slow" that runs `trap '' TERM; sleep 600 & mark slow $!; wait`
    When I start `ci` in the background
    And I wait for the mark "slow"
    And I send SIGKILL to the background command
    Then nothing is left running
    And port {{port api}} is free
    And the summary has:
      | status          | interrupted                          |
      | exitCode        | null                                 |
      | units[*].status | ["canceled", "canceled", "canceled"] |
      | units[*].reason | ["stopped", "stopped", "stopped"]    |
    Given a task "task.slow" that runs `true`
    When I run `ci`
    Then the exit code is 0

  Scenario: If the runtime is killed, a task that has its streams goes too
    Given a task "task.nap" that runs `sleep 600 & mark nap $!; wait`
    When I start `nap` in the background
    And I wait for the mark "nap"
    And I send SIGKILL to the background command
    Then nothing is left running

  Scenario: If the runtime is killed, neither a task nor a service gets its declared grace period
    Given a task "task.slow" that runs `trap '' TERM; mark slow; sleep 600`
    And a service "api" that runs `trap '' TERM; echo up; sleep 600`
    And the service "api" has `"stop": { "timeoutSec": 600 }, "probes": { "ready": [{ "kind": "log", "pattern": "^up" }] }`
    And the declaration has `"runs": { "stopGraceSec": 600 }`
    When I start `ci` in the background
    And I wait for the mark "slow"
    And I send SIGKILL to the background command
    Then nothing is left running

  Scenario: stop-run stops only the run that it names, and --timeout cuts its grace period short
    Given a task "task.deaf" that runs `trap '' TERM; mark deaf; sleep 600`
    And a task "task.nap" that runs `mark nap; sleep 600`
    And the declaration has `"runs": { "stopGraceSec": 600 }`
    When I start `deaf` in the background
    And I wait for the mark "deaf"
    And I remember the run's runId as "id"
    And I start `nap` in the background
    And I wait for the mark "nap"
    And I run `stop-run {{id}} --timeout 0.1 --json`
    Then the JSON has:
      | stopped | ["{{id}}"] |
    And the process "deaf" is gone
    And the process "nap" is still running

  Scenario: stop-all-runs spares another checkout's runs, and the run that calls it
    Given a task "task.nap" that runs `mark "$1"; sleep 600`
    And a task "task.sweep" that runs `nixfied stop-all-runs >&2; echo swept`
    And I have run the shell command `cp -R . {{tmp}}/other`
    When I start `nap -- mine` in the background
    And I start `NIX_ENV=1 nap --project {{tmp}}/other -- theirs` in the background
    And I wait for the marks "mine" and "theirs"
    And I run `sweep`
    Then the exit code is 0
    And stdout is "swept"
    And the process "mine" is gone
    And the process "theirs" is still running

  Scenario Outline: On SIG<signal>, a task gets that signal and the time to clean up
    Given a task "task.careful" that runs:
      """
      for signal in INT TERM; do trap "mark $signal; await go; mark cleaned; exit" $signal; done
      mark careful
      while :; do sleep 0.1 || :; done
      """
    And the declaration has `"runs": { "stopGraceSec": 600 }`
    When I start `careful` in the background
    And I wait for the mark "careful"
    And I send SIG<signal> to the background command
    And I wait for the mark "<signal>"
    And I set the mark "go"
    And the background command ends
    Then the exit code is <code>
    And the mark "cleaned" is set

    Examples:
      | signal | code |
      | INT    | 130  |
      | TERM   | 143  |
