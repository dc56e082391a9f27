@services
Feature: Restart on a save, after up has returned
  A service's `watch` applies under `up` too. What happens is said in the service's log.

  Background:
    Given a file "src/word" with "one"
    And a file ".gitignore" with "dist"
    And a task "task.build" that runs `word=$(cat src/word); echo "building $word"; test $word != broken; mkdir -p dist; echo $word > dist/word`
    And a service "web" that runs `test "$(cat dist/word)" != crash; exec serve "$(cat dist/word)"`
    And the service "web" has `"after": ["task.build"], "watch": ["src/**"]`

  Scenario: A save is built and served, a failed build restarts nothing, and down leaves nothing
    Given I have run `up`
    And I have run `up`
    When a file "src/word" with "two"
    And I wait for the mark "two"
    And a file "src/word" with "broken"
    Then I run `svc web log` until it prints "building broken" and "was not restarted"
    And a GET of "http://127.0.0.1:{{port web}}" gives 200 with "hello from two"
    And the service "two" was started once
    When I have run `down`
    Then nothing is left running

  Scenario: A service that an edit has killed comes back with the next one
    Given I have run `up`
    When a file "src/word" with "crash"
    And I run `svc web status` until it prints "failed"
    And a file "src/word" with "three"
    Then I wait for the mark "three"

  Scenario: A service that was stopped stays so, and is watched again once it is started
    Given a service "mail" that runs `exec serve "mail-$(cat src/word)"`
    And the service "mail" has `"watch": ["src/**"]`
    And I have run `up`
    And I have run `svc web stop`
    When a file "src/word" with "two"
    And I wait for the mark "mail-two"
    And I have run `up mail`
    Then the service "web" is down
    When I have run `svc web start`
    And a file "src/word" with "three"
    Then I wait for the mark "three"

  Scenario: up takes up new globs, and a restart uses the declaration as it is now
    Given I have run `up`
    And a file "other/note" with "one"
    And the service "web" has `"watch": ["other/**"]`
    And I have run `up`
    And a service "web" that runs `exec serve newer`
    And I have run `svc web status`
    When a file "other/note" with "two"
    Then I wait for the mark "newer"

  Scenario Outline: Nothing is left after <how>
    Given I have run `up`
    And a file "src/word" with "<word>"
    And I run `svc web status` until it prints "<status>"
    When I have run the shell command `<how>`
    Then nothing is left running

    Examples:
      | how                  | word  | status |
      | nixfied svc web stop | one   | is up  |
      | nixfied slots stop   | one   | is up  |
      | nixfied svc web stop | crash | failed |
      | nixfied slots stop   | crash | failed |
      | nixfied down         | crash | failed |

  Scenario: An up that starts nothing leaves nothing
    Given a file "src/word" with "crash"
    When I run `up`
    Then the exit code is 1
    And nothing is left running

  Scenario Outline: A new checkout at a deleted one's path gets servers of its own, with <command>
    Given a task "task.ask" that runs `get $WEB_PORT`
    And the task "task.ask" requires "web"
    And I have run the shell command `cp -R . {{tmp}}/app; nixfied up --project {{tmp}}/app`
    And I have run the shell command `cp -R . {{tmp}}/next; echo two > {{tmp}}/next/src/word`
    And I have run the shell command `rm -r {{tmp}}/app; mv {{tmp}}/next {{tmp}}/app`
    When I have run `<command> --project {{tmp}}/app`
    Then the service "two" was started once
    When I have run `up --project {{tmp}}/app`
    And a file "{{tmp}}/app/src/word" with "three"
    Then I wait for the mark "three"

    Examples:
      | command |
      | up      |
      | ask     |
