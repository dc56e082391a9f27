@environment
Feature: Call nixfied from inside a task
  A `svc` or `nixfied` call made inside a run shares that run's slot, data and exclusions.

  Scenario: A nested run has the same slot and state, wherever it is called from
    Given a task "task.inner" that runs `echo "$PROJECT_ENV $NIX_ENV $(cat "$STATE_DIR/note")"`
    And a task "task.outer" that runs `echo shared > "$STATE_DIR/note"; cd /; nixfied inner`
    When I run `PROJECT_ENV=test NIX_ENV=5 outer`
    Then stdout is "test 5 shared"

  Scenario: A nested run inherits the exclusions
    Given the tasks:
      | task       | services | command       |
      | task.inner | api      |               |
      | task.outer |          | nixfied inner |
    When I run `outer --exclude-services api`
    Then the exit code is 0
    And the task "task.inner" never ran

  Scenario Outline: A nested run uses the outer run's service: <words>
    Given the tasks:
      | task       | services | command                       |
      | task.inner | api      |                               |
      | task.outer | api      | nixfied inner; svc api health |
    When I run `<words>`
    Then the exit code is 0
    And the service "api" was started once

    Examples:
      | words             |
      | outer             |
      | outer --ephemeral |

  Scenario: A service that a task starts belongs to its run
    Given a service "api"
    And a workflow "workflow.check" with the units:
      | unit   | needs | command        |
      | first  |       | svc api start  |
      | second | first | svc api health |
    When I run `check`
    Then the exit code is 0
    And the process "api" is gone

  Scenario: A service that a task stops fails nothing, and is started again for the next unit that requires it
    Given a workflow "workflow.check" with the units:
      | unit   | services | command                            |
      | first  | api      | svc api stop                       |
      | second | api      | : <>"/dev/tcp/127.0.0.1/$API_PORT" |
    When I run `check`
    Then the exit code is 0
    And the service "api" was started twice

  Scenario: Exclusions add up through two levels of calls, which share the outer run's network mode and leave it its summary
    Given a service "api"
    And a service "mail"
    And a task "task.inner" that runs `true`
    And a task "task.middle" that runs `nixfied inner --json`
    And a task "task.outer" that runs `nixfied middle --exclude-services mail; test ! -e "$CI_ARTIFACTS_DIR/summary.json"`
    When I run `CI_ARTIFACTS_DIR={{tmp}}/artifacts NIXFIED_NETWORK=routed NIX_ENV=4 outer --exclude-services api`
    Then the exit code is 0
    And the JSON has:
      | target           | task.inner      |
      | slot             | 4               |
      | network          | routed          |
      | excludedServices | ["api", "mail"] |

  Scenario: An ephemeral task gets a copy inside a run with fresh data, and shares the copy of an ephemeral one
    Given the task "task.inner" has `"command": "touch scribbled", "ephemeral": true`
    And a task "task.outer" that runs `nixfied inner; ls scribbled 2> /dev/null || echo apart`
    When I run `outer --fresh-data`
    Then stdout is "apart"
    When I run `outer --ephemeral`
    Then stdout is "scribbled"
