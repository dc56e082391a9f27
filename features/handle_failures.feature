@scheduling
Feature: Decide what a failure does
  A failed unit fails the run. Retries, time limits, fail-fast and post-run tasks say what happens around it.

  Scenario: Fail-fast cancels what is running and what is waiting
    Given a workflow "workflow.ci.full" with the units:
      | unit   | needs  | command              |
      | broken |        | await slow; exit 5   |
      | after  | broken |                      |
      | slow   |        | mark slow; sleep 600 |
      | later  | slow   |                      |
    And the workflow "workflow.ci.full" has `"maxWorkers": 2`
    When I run `ci`
    Then the exit code is 1
    And the process "slow" is gone
    And an ERROR line names "broken"
    And the units end as:
      | unit   | status   | reason            |
      | broken | failed   |                   |
      | after  | skipped  | dependency-failed |
      | slow   | canceled | fail-fast         |
      | later  | canceled | fail-fast         |

  Scenario: Without fail-fast, only the dependents are skipped
    Given a workflow "workflow.check" with the units:
      | unit | needs | command |
      | a    |       | exit 5  |
      | b    | a     |         |
      | c    | b     |         |
      | d    |       |         |
    And the workflow "workflow.check" has `"execution": { "failFast": false }`
    When I run `check`
    Then the exit code is 1
    And the units end as:
      | unit | status  | reason            | exitCode | attempts |
      | a    | failed  |                   | 5        | 1        |
      | b    | skipped | dependency-failed |          | 0        |
      | c    | skipped | dependency-failed |          | 0        |
      | d    | passed  |                   | 0        | 1        |

  Scenario: A unit is tried again until it passes or its attempts are used up
    Given a workflow "workflow.check" with the units:
      | unit     | command                         | maxAttempts |
      | flaky    | [ -e tried ] \|\| ! touch tried | 5           |
      | hopeless | echo >> n; exit $(wc -l < n)    | 3           |
    When I run `check`
    Then the units end as:
      | unit     | status | attempts | exitCode |
      | flaky    | passed | 2        | 0        |
      | hopeless | failed | 3        | 3        |
    And the task "hopeless" ran 3 times

  Scenario: A retry waits for its back-off, and a stop does not
    Given a workflow "workflow.check" with the units:
      | unit  | command           | maxAttempts | retryBackoffSec |
      | flaky | mark tried; false | 2           | [600]           |
    When I start `check` in the background
    And the background command prints "WARN:"
    And I send SIGTERM to the background command
    And the background command ends
    Then the exit code is 143
    And the task "flaky" ran once

  Scenario: Fail-fast does not wait for another unit's back-off, and an attempt that is retried does not set it off
    Given a workflow "workflow.ci.full" with the units:
      | unit   | command         | maxAttempts | retryBackoffSec |
      | flaky  | false           | 2           | [600]           |
      | broken | await go; false |             |                 |
    And the workflow "workflow.ci.full" has `"maxWorkers": 2`
    When I start `ci --json` in the background
    And the background command prints "trying again"
    And I set the mark "go"
    And the background command ends
    Then the units end as:
      | unit   | status   | reason    | attempts |
      | flaky  | canceled | fail-fast | 1        |
      | broken | failed   |           | 1        |

  Scenario: Each retry has its own pause, and the last pause repeats
    Given a workflow "workflow.check" with the units:
      | unit  | command | maxAttempts | retryBackoffSec |
      | flaky | false   | 4           | [0, 1]          |
    When I run `check --json`
    Then stderr matches `trying again\n[^]*trying again in 1s\n[^]*trying again in 1s\n`
    And the JSON has:
      | units[0].attempts   | 4          |
      | units[0].durationMs | /^\d{4,}$/ |

  Scenario: A task that runs out of time exits 124
    Given a task "task.slow" that runs `sleep 600 & mark child $!; wait`
    And the task "task.slow" has `"timeoutSec": 1`
    When I run `slow` until the mark "child" is set
    Then the exit code is 124
    And the process "child" is gone
    And the units end as:
      | unit      | status | reason  |
      | task.slow | failed | timeout |

  Scenario: Each attempt has the time limit anew, and a clean exit does not undo a time-out
    Given a workflow "workflow.check" with the units:
      | unit | command                              | timeoutSec | maxAttempts |
      | slow | trap 'exit 0' TERM; sleep 600 & wait | 1          | 2           |
    When I run `check`
    Then the exit code is 1
    And the units end as:
      | unit | status | reason  | attempts |
      | slow | failed | timeout | 2        |

  Scenario: What a failed attempt left running is stopped before the next, and the log has every attempt
    Given a task "task.flaky" that runs:
      """
      if [ -e pid ]; then
        echo second
        case $(ps -o stat= -p "$(cat pid)") in "" | Z*) exit 0 ;; *) exit 9 ;; esac
      fi
      echo first; sleep 600 & echo $! > pid; exit 1
      """
    And the task "task.flaky" has `"maxAttempts": 2`
    When I run `flaky --json`
    Then the exit code is 0
    When I remember the JSON at "units[0].log" as "log"
    Then the file "{{log}}" is:
      """
      first
      second
      """

  Scenario: Pre-run tasks keep the order of their list, each after what it needs, and one may be a post-run task too
    Given the tasks:
      | task   | needs  |
      | task.z | task.y |
      | task.y |        |
      | task.a |        |
    And a workflow "workflow.ci.full" with the units:
      | unit |
      | work |
    And the workflow "workflow.ci.full" has `"maxWorkers": 4, "preRun": { "tasks": ["task.z", "task.a"] }, "postRun": { "tasks": ["task.a"] }`
    When I run `ci`
    Then the tasks ran in the order "task.y", "task.z", "task.a", "work" and "task.a"

  Rule: Pre-run tasks come first, and post-run tasks run whatever happened

    Background:
      Given the tasks:
        | task         |
        | task.prepare |
        | task.collect |
        | task.tidy    |
      And a workflow "workflow.ci.full" with the units:
        | unit |
        | work |
      And the workflow "workflow.ci.full" has `"preRun": { "tasks": ["task.prepare"] }`
      And the workflow "workflow.ci.full" has `"postRun": { "tasks": ["task.tidy", "task.collect"] }`

    Scenario: They run in the order given
      When I run `ci`
      Then the tasks ran in the order "task.prepare", "work", "task.tidy" and "task.collect"
      And the units end as:
        | unit         | phase | status |
        | task.prepare | pre   | passed |
        | work         | main  | passed |
        | task.tidy    | post  | passed |
        | task.collect | post  | passed |

    Scenario: A failed pre-run task skips all but the post-run tasks, even without fail-fast
      Given the tasks:
        | task       | command |
        | task.fetch | false   |
      And the workflow "workflow.ci.full" has `"preRun": { "tasks": ["task.fetch", "task.prepare"] }, "execution": { "failFast": false }`
      When I run `ci --json`
      Then the units end as:
        | unit         | status  | reason            |
        | task.fetch   | failed  |                   |
        | task.prepare | skipped | dependency-failed |
        | work         | skipped | dependency-failed |
        | task.tidy    | passed  |                   |
        | task.collect | passed  |                   |

    Scenario: They also run around a single unit
      When I run `ci --only work`
      Then the tasks ran in the order "task.prepare", "work", "task.tidy" and "task.collect"

    Scenario Outline: When <task> fails, so does the run, and the post-run tasks still run
      Given a task "<task>" that runs `false`
      When I run `ci`
      Then the exit code is 1
      And the tasks ran in the order <others>

      Examples:
        | task         | others                                         |
        | task.prepare | "task.tidy" and "task.collect"                 |
        | task.work    | "task.prepare", "task.tidy" and "task.collect" |
        | task.tidy    | "task.prepare", "work" and "task.collect"      |

  Scenario: A task that clears its artifacts and temporary files does not trip the next one
    Given the declaration:
      """
      {
        "tasks": {
          "task.clean": { "command": "rm -rf \"$CI_ARTIFACTS_DIR\"/* \"$TMPDIR\"/*" },
          "task.build": { "command": "echo built", "needs": ["task.clean"] }
        }
      }
      """
    When I run `build`
    Then the exit code is 0
    And stdout is "built"
