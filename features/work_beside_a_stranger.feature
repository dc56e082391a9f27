@network
Feature: Work beside a stranger on a usual port
  In `routed` mode, a server of the user's own may hold a usual port. The user can stop it, or go on beside it.

  Background:
    Given the declaration has `"slots": { "network": "routed" }`
    And a service "api" that runs `exec serve "api-$NIX_ENV"`
    And a task "task.ci" that runs `get {{base api}}; get "$API_PORT"`
    And the task "task.ci" requires "api"

  Scenario: The refusal's command stops that server
    Given a stranger listens on port {{base api}}
    When I run `ci`
    Then the exit code is 3
    When I follow the advice in the line with "To stop that server"
    And I run `ci` until it exits with 0
    Then the process "stranger" is gone
    And stdout matches `^(hello from api-0\n){2}$`

  Scenario: A service of another slot is stopped through Nixfied
    Given I have run `PROJECT_ENV=prod svc api start`
    When I run `ci`
    Then the exit code is 3
    When I follow the advice in the line with "To stop that server"
    And I run `ci`
    Then the exit code is 0

  Scenario: After slots allow, every checkout's runs go on with one warning, until that is cleared
    Given a stranger listens on port {{base api}}
    And the project is a git repository
    And I have run the shell command `git worktree add -q {{tmp}}/other`
    And I note the project's files
    When I run `ci`
    And I follow the advice in the line with "go on beside it"
    And I run `NIX_ENV=1 ci --project {{tmp}}/other`
    Then stdout is:
      """
      hello from stranger
      hello from api-1
      """
    And a WARN line names "{{base api}}", "fixed address" and "stranger"
    And stderr matches `^(?![^]*WARN:[^]*WARN:)`
    And the project's files are unchanged
    When I run `validate-env --json`
    Then the exit code is 0
    And the check "network" warns, naming "{{base api}}" and "slots allow"
    When I run `slots allow --json`
    Then the JSON has:
      | allowed | [{{base api}}] |
    When I run `slots allow --clear`
    And I run `ci`
    Then the exit code is 3
    And the stranger is still running

  Scenario: Once the stranger has gone, the port is routed again, also for a service that is already up
    Given a stranger listens on port {{base api}}
    And I have run `slots allow {{base api}}`
    And I have run `svc api start`
    When I send SIGTERM to the process "stranger"
    And I run `ci` until it exits with 0
    Then the process "stranger" is gone
    And stdout matches `^(hello from api-0\n){2}$`
    And there is no WARN line

  @needs-strace
  Scenario: test-isolation reports cells that reach the stranger, and passes those that do not
    Given a stranger listens on port {{base api}}
    And I have run `slots allow {{base api}}`
    When I run `test-isolation --envs dev --slots 1,2 --json`
    Then the exit code is 1
    And a foreign-connection violation names "{{base api}}" and "stop the server"
    Given a task "task.ci" that runs `get "$API_PORT"`
    When I run `test-isolation --envs dev --slots 1,2 --json`
    Then there is no violation
    And a WARN line names "slots allow"

  Scenario Outline: A fault in the request is named: <words>
    When I run `slots allow <words>`
    Then the exit code is 2
    And an ERROR line names "<named>"

    Examples:
      | words        | named        |
      | 1            | {{base api}} |
      | postgres     | not a port   |
      | 5432 --all   | --all        |
