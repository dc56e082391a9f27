@scheduling
Feature: Schedule a workflow's units
  A unit starts when what it needs has passed, a worker is free and nobody holds its locks.

  Scenario: Serial order is dependency order, with ties broken by name
    Given a workflow "workflow.build" with the units:
      | unit | needs |
      | d    |       |
      | a    | c     |
      | c    |       |
      | b    |       |
      | e    | b     |
      | f    |       |
      | g    | b, d  |
    When I run `build`
    Then the exit code is 0
    And the tasks ran in the order "b", "c", "a", "d", "e", "f" and "g"

  Scenario Outline: Units run side by side: <words>
    Given a workflow "<workflow>" with the units:
      | unit  | needs       | command                |
      | left  |             | mark left; await right |
      | right |             | mark right; await left |
      | both  | left, right |                        |
    And the workflow "<workflow>" has `"maxWorkers": 3, "execution": { <execution> }`
    When I run `<words>`
    Then the exit code is 0
    And the most tasks at once was 2

    Examples:
      | workflow         | execution        | words                                |
      | workflow.ci.full |                  | ci                                   |
      | workflow.build   | "parallel": true | run-workflow workflow.build          |
      | workflow.build   |                  | run-workflow-parallel workflow.build |

  Scenario Outline: Workers are capped: <words>
    Given a workflow "workflow.ci.full" with the units:
      | unit | command                    |
      | a    | mark a; await b; sleep 0.1 |
      | b    | mark b; await a; sleep 0.1 |
      | c    | sleep 0.1                  |
      | d    | sleep 0.1                  |
    And the workflow "workflow.ci.full" has `"maxWorkers": <declared>`
    When I run `<words>`
    Then the exit code is 0
    And the most tasks at once was 2

    Examples:
      | declared | words                                        |
      | 2        | CI_MAX_WORKERS=8 ci                          |
      | 4        | CI_MAX_WORKERS=2 ci                          |
      | 4        | NIXFIED_CI_MAX_WORKERS=2 CI_MAX_WORKERS=1 ci |

  Scenario: NIXFIED_WORKFLOW_PARALLEL=0 forces serial over everything
    Given a workflow "workflow.ci.full" with the units:
      | unit | command   |
      | a    | sleep 0.1 |
      | b    |           |
    When I run `NIXFIED_WORKFLOW_PARALLEL=0 run-workflow-parallel workflow.ci.full`
    Then the tasks ran in the order "a" and "b"

  Scenario: Units that share a lock never overlap, and hold nobody else up
    Given a workflow "workflow.ci.full" with the units:
      | unit | locks     | command               |
      | a    | db        | await free; sleep 0.1 |
      | b    | cache, db | sleep 0.1             |
      | c    |           | sleep 0.1             |
      | free | other     | mark free             |
    And the task "task.c" has `"locks": ["db"]`
    And the workflow "workflow.ci.full" has `"maxWorkers": 4`
    When I run `ci`
    Then the exit code is 0
    And the tasks "a", "b" and "c" never overlapped

  Scenario: A unit keeps its locks between attempts, and frees them all when it fails
    Given a workflow "workflow.ci.full" with the units:
      | unit | locks     | command | maxAttempts |
      | a    | cache, db | false   | 2           |
      | b    | cache, db |         |             |
      | c    | cache     |         |             |
    And the workflow "workflow.ci.full" has `"maxWorkers": 3, "execution": { "failFast": false }`
    When I run `ci`
    Then the tasks ran in the order "a", "a", "b" and "c"

  Scenario: Side by side, a unit waits for all of its services, and holds no worker meanwhile
    Given a service "slow" that runs `await go; exec serve slow`
    And a workflow "workflow.ci.full" with the units:
      | unit | services    | command                             |
      | a    | quick, slow | : <>"/dev/tcp/127.0.0.1/$SLOW_PORT" |
      | b    | slow        |                                     |
      | c    | quick       | mark go                             |
    And the workflow "workflow.ci.full" has `"maxWorkers": 2`
    When I run `ci`
    Then the exit code is 0

  Scenario: One at a time, no unit overtakes one that waits for its service
    Given a workflow "workflow.check" with the units:
      | unit | services |
      | a    | api      |
      | b    |          |
    When I run `check`
    Then the tasks ran in the order "a" and "b"

  Scenario: Without maxWorkers there is a worker for each processor
    Given a workflow "workflow.ci.full" with the units:
      | unit |
      | a    |
    And I run the shell command `node -p 'os.availableParallelism()'`
    And I remember stdout as "processors"
    When I run `ci --dry-run --json`
    Then the JSON has:
      | workers | {{processors}} |

  Scenario: A task that several units need runs once, as a unit named by its id
    Given the tasks:
      | task         | needs        |
      | task.compile |              |
      | task.suite   | task.compile |
    And a workflow "workflow.ci.full" with the units:
      | unit | task       |
      | one  | task.suite |
      | two  | task.suite |
    When I run `ci`
    Then the units end as:
      | unit         | status |
      | task.compile | passed |
      | one          | passed |
      | two          | passed |
    And the task "task.compile" ran once
    And the task "task.suite" ran twice

  Scenario: An empty variable is not present
    Given a workflow "workflow.ci.full" with the units:
      | unit   | when                        |
      | upload | { "envPresent": ["TOKEN"] } |
    When I run `TOKEN= ci`
    Then the units end as:
      | unit   | status  | reason          |
      | upload | skipped | condition-false |

  Scenario: A false condition skips a unit and all that needs it
    Given a workflow "workflow.ci.full" with the units:
      | unit    | needs           | when                                                         |
      | deploy  |                 | { "envEquals": { "TOKEN": "t", "BRANCH": "main" } }          |
      | notify  | deploy, preview |                                                              |
      | preview |                 | { "envEquals": { "BRANCH": "fix" } }                         |
      | upload  |                 | { "envPresent": ["TOKEN"] }                                  |
      | sign    |                 | { "envPresent": ["TOKEN", "KEY"] }                           |
      | tag     |                 | { "envPresent": ["TOKEN"], "envEquals": { "BRANCH": "fi" } } |
      | warn    |                 | { "envEquals": { "KEY": "" } }                               |
    When I run `BRANCH=fix TOKEN=t ci`
    Then the exit code is 0
    And the units end as:
      | unit    | status  | reason             |
      | deploy  | skipped | condition-false    |
      | notify  | skipped | dependency-skipped |
      | preview | passed  |                    |
      | upload  | passed  |                    |
      | sign    | skipped | condition-false    |
      | tag     | skipped | condition-false    |
      | warn    | skipped | condition-false    |
    And the tasks "deploy", "notify" and "sign" never ran

  Scenario: A unit that runs a needed task unconditionally satisfies the need, and one with a condition does not
    Given the tasks:
      | task         | needs                                 |
      | task.plain   |                                       |
      | task.guarded |                                       |
      | task.served  |                                       |
      | task.suite   | task.plain, task.guarded, task.served |
    And a workflow "workflow.check" with the units:
      | unit    | task         | when                        | services |
      | a       | task.suite   |                             |          |
      | plain   | task.plain   |                             |          |
      | guarded | task.guarded | { "envPresent": ["UNSET"] } |          |
      | served  | task.served  |                             | api      |
    When I run `check --exclude-services api --json`
    Then the JSON has:
      | units[name=a].needs  | ["plain", "task.guarded", "task.served"] |
      | units[name=a].status | passed                                   |
    And the tasks "task.plain", "task.guarded" and "task.served" ran once

  Scenario: A unit has its task's needs, at any depth, and its task's services, besides its own
    Given the tasks:
      | task        | needs       | services | command                                                                |
      | task.suite  | task.middle | api      | for port in $API_PORT $WEB_PORT; do : <>/dev/tcp/127.0.0.1/$port; done |
      | task.middle | task.root   |          |                                                                        |
      | task.root   |             |          |                                                                        |
    And a workflow "workflow.check" with the units:
      | unit  | task       | needs | services |
      | suite | task.suite | z     | web      |
      | z     |            |       |          |
      | other |            |       |          |
    When I run `check --only suite`
    Then the exit code is 0
    And the tasks ran in the order "task.root", "task.middle", "z" and "task.suite"

  Scenario: A unit holds its own locks and its task's, whichever comes second
    Given a workflow "workflow.ci.full" with the units:
      | unit | locks  | command    |
      | a    | own    | await free |
      | b    | own    |            |
      | c    | second |            |
      | free |        | mark free  |
    And the task "task.a" has `"locks": ["first", "second"]`
    And the workflow "workflow.ci.full" has `"maxWorkers": 4`
    When I run `ci --json`
    Then the tasks "a" and "b" never overlapped
    And the tasks "a" and "c" never overlapped

  Scenario: Only the modes of ci are parallel by default, and maxWorkers counts only then
    Given a task "task.a" that runs `true`
    And the declaration:
      """
      { "workflows": {
        "workflow.ci.full": { "maxWorkers": 7, "units": { "a": { "taskId": "task.a" } } },
        "workflow.ci.slow": { "maxWorkers": 7, "units": { "a": { "taskId": "task.a" } }, "execution": { "parallel": false } },
        "workflow.circle": { "maxWorkers": 7, "units": { "a": { "taskId": "task.a" } } }
      } }
      """
    When I run the shell script:
      """
      workers() { nixfied "$@" --dry-run --json | sed -n 's/.*"workers": *\([0-9]*\).*/\1/p'; }
      echo $(workers ci --mode full) $(workers ci --mode slow) $(workers circle) $(CI_MAX_WORKERS=3 workers run-workflow-parallel workflow.circle)
      """
    Then stdout is "7 1 1 3"

  Scenario: A condition sees .env, the slot's variables and the project's env, and the caller overrules .env
    Given a file ".env" with:
      """
      FROM_FILE=yes
      BOTH=file
      """
    And the declaration has `"env": { "DECLARED": "yes" }, "dotenv": { "export": false }`
    And a workflow "workflow.check" with the units:
      | unit | when                                                      |
      | a    | { "envEquals": { "FROM_FILE": "yes" } }                   |
      | b    | { "envEquals": { "PROJECT_ENV": "dev", "NIX_ENV": "0" } } |
      | c    | { "envPresent": ["DECLARED"] }                            |
      | d    | { "envEquals": { "BOTH": "file" } }                       |
    When I run `BOTH=caller check`
    Then the tasks ran in the order "a", "b" and "c"
