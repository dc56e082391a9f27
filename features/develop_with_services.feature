@services
Feature: Bring everything up for development
  Unless the project declares its own, `dev` starts all enabled services and follows their logs until Ctrl-C.

  Scenario: dev follows the logs, and Ctrl-C stops the services in reverse order
    Given the services:
      | service | needs | enable |
      | web     | api   |        |
      | mail    |       |        |
      | off     |       | false  |
    When I start `dev --exclude-services mail` in the background
    And the background command prints "api is listening" and "web is listening"
    Then port {{port web}} is open
    When I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And the services stopped in the order "web" and "api"
    And the services "mail" and "off" were never started

  Scenario: The project's own dev task takes its place
    Given a service "api"
    And a task "task.dev" that runs `echo my own`
    When I run `dev`
    Then stdout is "my own"
    And the service "api" was never started

  Scenario: dev ends with an error when a service dies, and stops the others
    Given a service "api"
    And a service "mail"
    When I start `dev` in the background
    And the background command prints "all services are ready"
    And I send SIGKILL to the process "mail"
    And the background command ends
    Then the exit code is 1
    And an ERROR line names "mail"
    And the process "api" is gone

  Scenario: dev starts with a table of the services and their URLs
    Given a service "web"
    And the declaration has `"services": { "worker": { "command": "exec sleep 600" } }`
    When I start `dev` in the background
    And the background command prints "all services are ready"
    And I send SIGINT to the background command
    And the background command ends
    Then the output matches `SERVICE +STATUS +PORTS +URL\n.*web +starting +{{port web}} +http://\S+:{{port web}}\n.*worker +starting`

  Scenario: A service that is stopped leaves the rest up, and rejoins when it is started
    Given a service "web"
    And a service "worker" that runs `echo >> starts; echo "start $(grep -c '' starts)"; exec serve worker`
    And I start `dev` in the background
    And the background command prints "all services are ready"
    When I have run `svc worker stop`
    And the background command prints "service worker is stopped"
    Then the service "web" is up
    When I have run `svc worker start`
    Then the background command prints "[worker] start 2"
    When I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And nothing is left running

  Scenario: A save does not start a service that was stopped
    Given a file "src/word" with "one"
    And a service "web" that runs `exec serve "web-$(cat src/word)"`
    And a service "worker"
    And the service "web" has `"watch": ["src/**"]`
    And the service "worker" has `"watch": ["src/**"]`
    And I start `dev` in the background
    And the background command prints "all services are ready"
    And I have run `svc worker stop`
    And the background command prints "service worker is stopped"
    When a file "src/word" with "two"
    And I wait for the mark "web-two"
    And a file "src/word" with "three"
    And I wait for the mark "web-three"
    Then the service "worker" was started once

  Scenario: A service's colours pass, but it cannot clear the screen
    Given a service "types" that runs `printf '\033c\033[2J\033[3J\033[H\033[32mno errors\033[0m\n'; exec serve types`
    When I start `dev` in the background
    And the background command prints "types is listening"
    And I send SIGINT to the background command
    And the background command ends
    Then the output matches `\[types\] \x1b\[32mno errors\x1b\[0m\n`

  @needs-terminal
  Scenario Outline: On a terminal a service is asked for colour, unless the user wants none: <words>
    Given the variable CI is not set
    And the variable NO_COLOR is not set
    And a service "web" that runs `echo "colour: ${FORCE_COLOR:-none}."; exec serve web`
    When I start `<words>` on a terminal
    Then the background command prints "colour: <value>."

    Examples:
      | words          | value |
      | dev            | 1     |
      | NO_COLOR=1 dev | none  |

  Scenario: Output that comes too fast to be shown leaves a gap that is named
    # Node would make the shared pipe non-blocking, and seq would then fail once it is full.
    Given a service "noisy" that runs `serve noisy >/dev/null 2>&1 & await flood; seq 2000000; echo the end; mark flooded; wait`
    And the service "noisy" has `"maxLogBytes": 100000`
    And I start `dev` in the background
    And the background command prints "all services are ready"
    When I send SIGSTOP to the background command
    And I set the mark "flood"
    And I wait for the mark "flooded"
    And I send SIGCONT to the background command
    Then the background command prints "WARN: service noisy prints faster", "gap" and "[noisy] the end"

  Scenario: With --ephemeral, dev's services run in a copy, and print under their names
    Given a service "api" that runs `touch scribbled; exec serve api`
    When I start `dev --ephemeral` in the background
    Then the background command prints "[api] api is listening"
    And the file "scribbled" does not exist
