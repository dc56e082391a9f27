@exclusion
Feature: Exclude services from a run
  `--exclude-services` leaves services out for one invocation. What cannot do without them is skipped, not failed.

  Scenario: Dependents of an excluded unit are skipped too
    Given a workflow "workflow.ci.full" with the units:
      | unit   | needs     | services   |
      | lint   |           |            |
      | e2e    |           | api, cache |
      | report | e2e, lint |            |
    When I run `ci --mode full --exclude-services api`
    Then the exit code is 0
    And the units end as:
      | unit   | status  | reason             |
      | lint   | passed  |                    |
      | e2e    | skipped | service-excluded   |
      | report | skipped | dependency-skipped |
    And the services "api" and "cache" were never started

  Scenario: A service that needs an excluded service is excluded too, at any depth
    Given the services:
      | service | needs |
      | web     | api   |
      | api     | db    |
    And a workflow "workflow.ci.full" with the units:
      | unit    | needs  | services |
      | browse  |        | web      |
      | report  | browse | cache    |
      | publish | report |          |
    When I run `ci --exclude-services db`
    Then the exit code is 0
    And the units end as:
      | unit    | status  | reason             |
      | browse  | skipped | service-excluded   |
      | report  | skipped | dependency-skipped |
      | publish | skipped | dependency-skipped |
    And the services "web", "api", "db" and "cache" were never started

  Scenario: The first reason that fits wins
    Given a workflow "workflow.check" with the units:
      | unit   | needs     | services | when                        | command |
      | broken |           |          |                             | false   |
      | a      | broken    | api      | { "envPresent": ["UNSET"] } |         |
      | b      | a         |          | { "envPresent": ["UNSET"] } |         |
      | c      | b, broken |          |                             |         |
      | d      | broken    |          |                             |         |
    When I run `check --exclude-services api`
    Then the units end as:
      | unit   | status  | reason             |
      | broken | failed  |                    |
      | a      | skipped | service-excluded   |
      | b      | skipped | condition-false    |
      | c      | skipped | dependency-skipped |
      | d      | skipped | dependency-failed  |

  Scenario: A task's own requirement counts, and the exclusion holds for one invocation only
    Given the tasks:
      | task     | services |
      | task.e2e | api      |
    When I run `e2e --exclude-services api`
    Then the exit code is 0
    And a SKIP line names "task.e2e"
    And no task ran
    When I run `e2e`
    Then the task "task.e2e" ran once

  Scenario Outline: Lists as people type them: <flags>
    Given a workflow "workflow.ci.full" with the units:
      | unit | services |
      | a    | api      |
      | b    | cache    |
    When I run `ci --json <flags>`
    Then the JSON has:
      | status           | passed           |
      | excludedServices | ["api", "cache"] |
    And no task ran

    Examples:
      | flags                                               |
      | --exclude-services "api, cache,"                    |
      | --exclude-services api --exclude-services=cache,api |

  Scenario: A run that requires a disabled service exits 3 before anything starts, unless it excludes it
    Given a workflow "workflow.check" with the units:
      | unit | needs | services |
      | lint |       | cache    |
      | e2e  | lint  | web      |
    And the services:
      | service | needs |
      | web     | api   |
      | api     |       |
    And the service "api" has `"enable": false`
    When I run `check`
    Then the exit code is 3
    And an ERROR line names "api" and "disabled"
    And no task ran
    And the service "cache" was never started
    When I run `check --exclude-services api`
    Then the exit code is 0
    And the tasks ran in the order "lint"

  Scenario: An excluded service is never operated, also from inside a task
    Given a service "api"
    And a task "task.try" that runs `svc api start; svc api status; nixfied ready --service api`
    When I run `try --exclude-services api`
    Then the exit code is 0
    And a SKIP line names "api"
    And the service "api" was never started

  Scenario: Every command that takes the flag heeds it
    Given the preset service "redis"
    And a service "worker" that runs `exec no-such-worker`
    And the service "worker" has `"needs": ["redis"]`
    And a workflow "workflow.check" with the units:
      | unit | services |
      | e2e  | worker   |
    And the task "task.e2e" requires "worker"
    When I run `run-task task.e2e --exclude-services redis --json`
    Then the unit "task.e2e" ends as skipped
    When I run `run-workflow workflow.check --exclude-services redis --json`
    Then the unit "e2e" ends as skipped
    When I run `run-workflow-parallel workflow.check --exclude-services redis --ephemeral --json`
    Then the unit "e2e" ends as skipped
    When I run `exec --exclude-services redis -- sh -c 'echo ${REDIS_URL-none}'`
    Then stdout is "none"
    When I run `env --exclude-services redis --json`
    Then the JSON has:
      | REDIS_URL | (absent) |
    When I run `validate-env --exclude-services redis`
    Then the exit code is 0
    When I run `svc worker start --exclude-services redis`
    Then a SKIP line names "worker"
    And no task ran

  Scenario: A preset's own needs carry an exclusion on
    Given the preset service "reth"
    And the preset service "helios"
    And a task "task.ask" that runs `true`
    And the task "task.ask" requires "helios"
    When I run `ask --exclude-services reth --json`
    Then the JSON has:
      | excludedServices | ["helios", "reth"] |
      | units[0].reason  | service-excluded   |

  Scenario Outline: A run that skips every unit passes, and its last line says that nothing ran: <target>
    Given a service "db"
    And a task "task.test" that runs `true`
    And the task "task.test" requires "db"
    And the declaration has `"workflows": { "workflow.check": { "units": { "test": { "taskId": "task.test" } } } }`
    When I run the shell command `nixfied <target> --exclude-services db > {{tmp}}/said 2>&1; tail -n 1 {{tmp}}/said`
    Then the exit code is 0
    And stdout matches `^SKIP: nothing ran.* without db`

    Examples:
      | target          |
      | test            |
      | check           |
      | check --summary |
