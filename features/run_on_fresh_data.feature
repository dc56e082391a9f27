@ephemeral
Feature: Run on fresh data, in place
  With `freshData` a run works in the checkout itself, with throwaway service data, in a slot that it borrows.

  Background:
    Given a service "store" that runs `echo start >> "$SERVICE_DATA_DIR/starts"; cp "$SERVICE_DATA_DIR/starts" "$STATE_DIR"; exec serve store`
    And a task "task.count" that runs `touch made-here; wc -l < "$STATE_DIR/starts"`
    And the task "task.count" requires "store"
    And the declaration has `"workflows": { "workflow.ci": { "units": { "count": { "taskId": "task.count" } } } }`

  Scenario Outline: The development data is out of reach, and nothing is copied: <how>
    Given I have run `svc store start`
    And I have run `svc store restart`
    And the declaration has `<declared>`
    When I run `<words> --json`
    Then stderr matches `(?:^|\n)(\[count\] )? *1\n`
    And the JSON has:
      | status        | passed |
      | slot          | 9      |
      | freshData     | true   |
      | ephemeral     | false  |
      | ephemeralRoot | null   |
    And the file "made-here" exists
    And the shell command `test -z "$(ls {{state}}/v1/projects/spec/ephemeral)"` succeeds
    And the service "store" is up

    Examples:
      | how                    | declared                                                             | words              |
      | the flag               | "env": {}                                                            | count --fresh-data |
      | a task                 | "tasks": { "task.count": { "freshData": true } }                     | count              |
      | a workflow             | "workflows": { "workflow.ci": { "execution": { "freshData": true } } } | ci                 |
      | one task of a workflow | "tasks": { "task.count": { "freshData": true } }                     | ci                 |

  Scenario: A call inside the run shares its data
    Given a task "task.outer" that runs `svc store start; svc store restart; nixfied count --fresh-data`
    When I run `outer --fresh-data`
    Then stdout matches `^ *2\n$`

  Scenario: A failed run's command to run it again asks for fresh data too
    Given a task "task.count" that runs `false`
    When I run `ci --fresh-data`
    Then an ERROR line names "rerun:" and "--fresh-data"

  Scenario: A dry run says so
    When I run `ci --fresh-data --dry-run`
    Then stdout contains "with fresh data"

  Scenario: One task that asks for fresh data is enough, if it is among those that run
    Given a workflow "workflow.ci" with the units:
      | unit | freshData |
      | seed | true      |
    When I run `ci --dry-run`
    Then stdout contains "with fresh data"
    When I run `ci --only count --dry-run`
    Then stdout does not contain "with fresh data"

  Scenario: After a failure the data is kept, and the run stays in its environment
    Given a task "task.count" that runs `false`
    When I run `PROJECT_ENV=test count --fresh-data --json`
    Then the JSON has:
      | env | test |
    When I remember the run's ephemeralRoot as "root"
    Then the file "{{root}}/slot/services/store/data/starts" contains "start"
    And the folder "{{root}}/source" does not exist

  Scenario: A task that asks for fresh data counts when it is needed at any depth, or is a post-run task
    Given the tasks:
      | task        | needs       | freshData |
      | task.top    | task.middle |           |
      | task.middle | task.wipe   |           |
      | task.wipe   |             | true      |
    And the workflow "workflow.ci" has `"postRun": { "tasks": ["task.wipe"] }`
    When I run `top --dry-run`
    Then stdout contains "with fresh data"
    When I run `ci --dry-run`
    Then stdout contains "with fresh data"
