@services
Feature: Start a service after tasks
  `after` names tasks that must pass before a service starts, such as a migration. They are units of the run.

  Background:
    Given the tasks:
      | task         | services | command                       |
      | task.migrate | db       | touch "$STATE_DIR/migrated"   |
      | task.one     | api      |                               |
      | task.two     | web      |                               |
    And the services:
      | service | needs | command                                       | after            |
      | api     |       | test -e "$STATE_DIR/migrated"; exec serve api | ["task.migrate"] |
      | web     | api   |                                               |                  |
    And a workflow "workflow.ci" with the units:
      | unit | task     |
      | one  | task.one |
      | two  | task.two |

  Scenario: The task runs once, before the service and those that need it
    When I run `ci`
    Then the exit code is 0
    And the tasks ran in the order "task.migrate", "task.one" and "task.two"
    And the services started in the order "db", "api" and "web"

  Scenario: With several such tasks, the service waits for the last
    Given a task "task.seed" that runs `! get "$API_PORT" | grep hello; touch "$STATE_DIR/seeded"`
    And the task "task.seed" has `"needs": ["task.migrate"]`
    And the service "api" has `"after": ["task.migrate", "task.seed"], "command": "test -e \"$STATE_DIR/seeded\"; exec serve api"`
    When I run `one`
    Then the exit code is 0

  Scenario: A service that only a unit requires waits too
    Given a workflow "workflow.check" with the units:
      | unit | services |
      | lint | api      |
    When I run `check`
    Then the tasks ran in the order "task.migrate" and "lint"

  Scenario: If the task fails, the service never starts, not even for a post-run task
    Given a task "task.migrate" that runs `false`
    And the tasks:
      | task        | services |
      | task.report | api      |
    And the workflow "workflow.ci" has `"postRun": { "tasks": ["task.report"] }`
    When I run `ci`
    Then the units end as:
      | unit         | status  | reason            |
      | task.migrate | failed  |                   |
      | one          | skipped | dependency-failed |
      | two          | skipped | dependency-failed |
      | task.report  | skipped | dependency-failed |
    And the services "api" and "web" were never started

  Scenario: A service waits for every one of its tasks
    Given the tasks:
      | task      | needs        | command                              |
      | task.seed | task.migrate | sleep 0.1; touch "$STATE_DIR/seeded" |
    And the service "api" has `"after": ["task.migrate", "task.seed"], "command": "test -e $STATE_DIR/seeded; exec serve api"`
    When I run `one`
    Then the exit code is 0

  Scenario: If the task is left out, a post-run task that requires the service is skipped
    Given a workflow "workflow.ci" with the units:
      | unit |
      | lint |
    And the workflow "workflow.ci" has `"postRun": { "tasks": ["task.one"] }`
    When I run `ci --only lint --json`
    Then the exit code is 0
    And the units end as:
      | unit     | status  | reason             |
      | lint     | passed  |                    |
      | task.one | skipped | dependency-skipped |

  Scenario: The task may be a post-run task itself
    Given a workflow "workflow.check" with the units:
      | unit |
      | lint |
    And the workflow "workflow.check" has `"postRun": { "tasks": ["task.migrate", "task.one"] }`
    When I run `check`
    Then the tasks ran in the order "lint", "task.migrate" and "task.one"

  Scenario: Exclusion cascades through the task
    When I run `ci --exclude-services db`
    Then the exit code is 0
    And no task ran
    And the summary has:
      | excludedServices | ["api", "db", "web"] |
    When I run `introspect why workflow.ci two --exclude-services db`
    Then stdout contains "the service api starts after the task task.migrate" and "requires the service db"

  Scenario: svc start runs the task first, unless the service is up already
    Given I have run `svc web start`
    And I have run `svc web start`
    Then the task "task.migrate" ran once
    And the service "api" is up

  Scenario: svc start fails with the task
    Given a task "task.migrate" that runs `false`
    When I run `svc api start`
    Then the exit code is 1
    And the service "api" was never started

  Scenario: dev runs the task first
    When I start `dev` in the background
    And the background command prints "all services are ready"
    Then the task "task.migrate" ran once
    And the service "db" was started once

  Scenario: dev keeps a task that is for fresh data away from the development data
    Given the task "task.migrate" has `"freshData": true`
    When I run `dev`
    Then the exit code is 3
    And no task ran

  Scenario Outline: A fault in after is found before anything runs: <fault>
    Given the service "db" has `"after": ["<task>"]`
    When I run `ci`
    Then the exit code is 2
    And an ERROR line names ".after" and "<fault>"

    Examples:
      | task      | fault        |
      | task.two  | cycle        |
      | task.nope | unknown task |

  Scenario: Exclusion cascades through what the task needs, at any depth, and through the second task in after
    Given the tasks:
      | task        | needs       | services |
      | task.seed   | task.export |          |
      | task.export | task.fetch  |          |
      | task.fetch  |             | index    |
    And the services:
      | service | needs  |
      | index   | search |
    And the service "api" has `"after": ["task.migrate", "task.seed"]`
    When I run `ci --exclude-services search --dry-run --json`
    Then the JSON has:
      | excludedServices | ["api", "index", "search", "web"] |
