@slots @needs-bubblewrap
Feature: Work in a coding agent's sandbox
  Such a sandbox has no network and its own process ids, and can write only to the working folder and a temporary one.

  Background:
    Given a service "api"
    And a task "task.test" that runs `get $API_PORT`
    And the task "task.test" requires "api"
    And the task "task.test" has `"heavy": true, "freshData": true`
    And I have run `ports`

  @needs-postgres
  Scenario: Tests with fresh data pass
    Given the preset service "postgres"
    And a task "task.test" that runs `get $API_PORT; psql -Atc 'select 6 * 7'`
    And the task "task.test" requires "api" and "postgres"
    And the declaration has `"slots": { "default": "auto", "network": "auto" }`
    And `sandbox` is an agent's, which forbids the state folder
    When I run the shell command `sandbox nixfied test`
    Then the exit code is 0
    And stdout contains "hello from api" and "42"

  Scenario Outline: What it forbids gets one line, with the setting that allows it: <what>, <words>
    Given `sandbox` is an agent's, which forbids <what>
    When I run the shell command `sandbox nixfied <words> 2>&1 | grep -E '^(ERROR|WARN)'`
    Then every line of stdout matches `<cause>.*<setting>`
    And stdout matches `^.*\n$(?![^])`

    Examples:
      | what             | words                | cause          | setting             |
      | the state folder | up                   | read-only      | allowWrite          |
      | the state folder | test --detach        | read-only      | allowWrite          |
      | bind             | test                 | may not listen | allowLocalBinding   |
      | Unix sockets     | test                 | Unix socket    | allowAllUnixSockets |
      | nothing else     | up                   | cannot outlive | excludedCommands    |
      | nothing else     | exec --detach -- cat | cannot outlive | excludedCommands    |
