@services
Feature: Restart a service after its tasks
  The tasks in `after` run before a service starts again too, so that it never comes back on an old build.

  Background:
    Given a file "src/word" with "one"
    And a file ".gitignore" with "dist"
    And a task "task.build" that runs `word=$(cat src/word); test $word != broken; mkdir -p dist; echo $word > dist/word`
    And a service "web" that runs `echo "serving $(cat dist/word)"; exec serve "$(cat dist/word)"`
    And the service "web" has `"after": ["task.build"], "watch": ["src/**"]`
    And a task "task.ask" that runs `get $WEB_PORT`
    And the task "task.ask" requires "web"

  Scenario Outline: <op> builds first, and leaves the service alone if that fails
    Given I have run `svc web start`
    And a file "src/word" with "two"
    When I have run `svc web <op>`
    Then a GET of "http://127.0.0.1:{{port web}}" gives 200 with "hello from two"
    Given a file "src/word" with "broken"
    When I run `svc web <op>`
    Then the exit code is 1
    And there is no OK line
    And the service "two" was started once
    And the service "web" is up

    Examples:
      | op      |
      | restart |
      | reset   |

  Scenario: A reset of a service that is down runs no task
    When I have run `svc web reset`
    Then the folder "dist" does not exist

  Scenario: A task in after may restart its own service
    Given I have run `svc web start`
    And a task "task.build" that runs `echo two > dist/word; svc web restart`
    When I have run `svc web restart`
    Then a GET of "http://127.0.0.1:{{port web}}" gives 200 with "hello from two"

  Scenario Outline: Under <how>, an edit is built before the restart, and a failed build restarts nothing
    Given the declaration has `"tasks": { <tasks> }`
    When I start `<command>` in the background
    And the background command prints "<ready>"
    And a file "src/word" with "two"
    And I wait for the mark "two"
    And a file "src/word" with "broken"
    And the background command prints "ERROR: service web was not restarted, because task.build"
    And a file "src/word" with "three"
    And I wait for the mark "three"
    Then the services started in the order "one", "two" and "three"

    Examples:
      | how                 | command          | ready                  | tasks                                                                                      |
      | dev                 | dev              | all services are ready |                                                                                            |
      | dev with fresh data | dev --fresh-data | all services are ready |                                                                                            |
      | a project's own dev | dev              | developing             | "task.dev": { "command": "echo developing; await never", "requirements": { "services": ["web"] } } |
      | --watch             | ask --watch      | watching for changes   |                                                                                            |

  Scenario: Under --watch, the unit sees the new build
    When I start `ask --watch` in the background
    And the background command prints "hello from one"
    And a file "src/word" with "two"
    Then the background command prints "hello from two"

  Scenario: Under dev, a service that a bad build has ended comes back on a new build
    Given a service "web" that runs `test $(cat dist/word) != crash; exec serve "$(cat dist/word)"`
    When I start `dev` in the background
    And the background command prints "all services are ready"
    And a file "src/word" with "crash"
    And the background command prints "starts again when its files change"
    And a file "src/word" with "two"
    Then I wait for the mark "two"

  Scenario: Under dev, a save during the first build is built too
    Given a task "task.build" that runs `mkdir -p dist; cp src/word dist; mark built; await saved`
    When I start `dev` in the background
    And I wait for the mark "built"
    And a file "src/word" with "two"
    And I set the mark "saved"
    Then I wait for the mark "two"
