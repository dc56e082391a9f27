@services
Feature: Bring a checkout up and down
  `up` starts the services in the background and returns when they are ready. `down` stops them, and keeps their data.

  Background:
    Given the services:
      | service | needs |
      | web     | api   |
      | mail    |       |

  Scenario: up prints the URLs, and down stops all in reverse order and keeps the data
    Given a service "api" that runs `echo kept >> "$SERVICE_DATA_DIR/rows"; cp "$SERVICE_DATA_DIR/rows" seen; exec serve api`
    When I have run `up --exclude-services mail`
    Then stdout matches `web +up +{{port web}} +http://\S+\.localhost:{{port web}}`
    And a GET of "http://127.0.0.1:{{port web}}" gives 200 with "hello from web"
    When I have run `down --json`
    Then the JSON has:
      | ok              | true |
      | services.length | 2    |
    And the services stopped in the order "web" and "api"
    And nothing is left running
    When I have run `up api`
    Then the file "seen" is:
      """
      kept
      kept
      """

  Scenario: up starts only the named services, and what they need
    When I have run `up web --json`
    Then the JSON has:
      | services[*].name          | ["api", "web"]                   |
      | services[name=web].status | up                               |
      | services[name=web].url    | /^http://.+:{{port web}}$/       |
    And the service "mail" was never started

  Scenario Outline: up refuses <what>, and starts nothing
    Given the service "mail" has `"enable": false`
    When I run `up web <name>`
    Then the exit code is <code>
    And an ERROR line names "<name>"
    And nothing is left running

    Examples:
      | what               | name | code |
      | an unknown service | wbe  | 2    |
      | a disabled service | mail | 3    |

  Scenario: The after tasks run once, however many up there are
    Given a task "task.migrate" that runs `get $API_PORT; echo ran >> migrated`
    And the task "task.migrate" requires "api"
    And the service "web" has `"after": ["task.migrate"]`
    When I run `up` 3 times at once
    And I have run `up`
    Then the file "migrated" is:
      """
      ran
      """
    And the services "api", "web" and "mail" were started once

  Scenario: up does setup first, and only once
    Given a task "task.install" that runs `echo ran >> installed`
    And the declaration has `"setup": { "tasks": ["task.install"] }`
    And a service "mail" that runs `test -f installed; exec serve mail`
    When I have run `up`
    And I have run `up`
    Then the file "installed" is:
      """
      ran
      """

  Scenario: A task that fails keeps its service down
    Given a task "task.migrate" that runs `exit 7`
    And the service "web" has `"after": ["task.migrate"]`
    When I run `up --json`
    Then the exit code is 1
    And the JSON has:
      | ok        | false          |
      | code      | service-failed |
      | errors[1] | /task.migrate/ |
    And the service "web" was never started

  Scenario: A service that cannot start fails up, and the others stay
    Given a service "api" that runs `echo no such module; exit 1`
    When I run `up`
    Then the exit code is 1
    And an ERROR line names "no such module"
    And the output does not contain "service api is ready" and "service web is ready"
    And the service "mail" is up

  Scenario: Ctrl-C leaves no service half started
    Given a service "api" that runs `mark starting; sleep 600`
    When I start `up web` in the background
    And I wait for the mark "starting"
    And I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And nothing is left running

  Scenario: up starts a dead service again, and leaves the others alone
    Given I have run `up`
    When I send SIGKILL to the process "api"
    And I run `svc api status` until it exits with 1
    And I have run `up`
    Then the service "api" was started twice
    And the services "web" and "mail" were started once

  Scenario: up applies a changed declaration
    Given I have run `up`
    And a service "web" that runs `exec serve newer`
    And the service "mail" has `"enable": false`
    When I have run `up`
    Then a GET of "http://127.0.0.1:{{port web}}" gives 200 with "hello from newer"
    And the process "mail" is gone
    And the service "api" was started once

  Scenario: up moves a service to its new port
    Given I have run `up`
    And the declaration has `"ports": { "mail": {{base other}} }`
    When I have run `up --json`
    And I remember the JSON at "services[name=mail].url" as "url"
    Then stdout does not contain ":{{base mail}}"
    And the service "mail" was started twice

  Scenario: up applies a changed .env, but not another terminal's variables
    Given a file ".env" with "WORD=one"
    And a service "mail" that runs `exec serve $WORD`
    And I have run `up`
    And I have run `TERM=other up`
    And a file ".env" with "WORD=two"
    When I have run `up`
    Then a GET of "http://127.0.0.1:{{port mail}}" gives 200 with "hello from two"
    And the service "one" was started once

  Scenario: up does not restart a service under a run, and down stops that run
    Given a task "task.test" that runs `mark testing; sleep 600`
    And the task "task.test" requires "mail"
    And I start `test` in the background
    And I wait for the mark "testing"
    And the service "mail" has `"env": { "NEW": "1" }`
    When I have run `up`
    Then a WARN line names "mail" and "out of date"
    And the service "mail" was started once
    When I have run `down --json`
    Then the JSON has:
      | runs[0].target | task.test |
    And nothing is left running

  Scenario: down leaves other checkouts alone, unless it is given --all
    Given I have run `NIX_ENV=1 up mail`
    And I have run the shell command `mkdir {{tmp}}/other && cp nixfied.config.json {{tmp}}/other`
    And I have run `NIX_ENV=2 up mail --project {{tmp}}/other`
    When I have run `down`
    Then port {{port mail dev 1}} is free
    And port {{port mail dev 2}} is open
    When I have run `down --all`
    Then nothing is left running
    When I have run `down`
    Then there is a SKIP line

  Scenario: down in a run with fresh data does not reach the checkout's own services
    Given I have run `up mail`
    When I have run `exec --fresh-data -- bash -c 'nixfied up api && nixfied down'`
    Then the process "api" is gone
    And the service "mail" is up

  Scenario: A project's own up keeps its name
    Given a task "task.up" that runs `echo my own`
    When I have run `up`
    Then stdout is "my own"
    When I have run `framework::up mail`
    Then the service "mail" is up

  Scenario Outline: Another tool's `<word>` leads to `<ours>`
    When I run `<word>`
    Then the exit code is 2
    And an ERROR line names "did you mean \"<ours>\""

    Examples:
      | word   | ours |
      | start  | up   |
      | stop   | down |
      | status | ps   |
