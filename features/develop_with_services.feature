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

  Scenario: With --ephemeral, dev's services run in a copy, and print under their names
    Given a service "api" that runs `touch scribbled; exec serve api`
    When I start `dev --ephemeral` in the background
    Then the background command prints "[api] api is listening"
    And the file "scribbled" does not exist
