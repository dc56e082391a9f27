@services
Feature: Choose where a service comes from
  A source is one way to get a server: installed, from a package, or run by someone else.

  Scenario: A package's bin folder comes first on the service's PATH
    Given a file "vendor/bin/api-server" with "exec serve packaged"
    And I have run the shell command `chmod +x vendor/bin/api-server`
    And a service "api" that runs `api-server`
    And the service "api" has `"sources": { "host": {}, "pinned": { "package": "vendor" } }, "defaultSource": "pinned"`
    And I have run `svc api start`
    Then a GET of "http://127.0.0.1:{{port api}}/" gives 200 with "hello from packaged"

  Scenario: A source without the server's program exits 3
    Given I have run the shell command `mkdir -p vendor/bin`
    And the service "redis" has `"sources": { "pinned": { "package": "vendor" } }`
    When I run `svc redis start`
    Then the exit code is 3
    And an ERROR line names "redis-server"

  Scenario: The default source is host if there is one, and else the first by name
    Given the services:
      | service | sources                       | defaultSource |
      | a       | { "early": {}, "host": {} }   |               |
      | b       | { "z": {}, "c": {}, "m": {} } |               |
      | c       | { "host": {}, "named": {} }   | named         |
    When I run `health --json`
    Then the JSON has:
      | services[*].source | ["host", "c", "named"] |

  Rule: An external service is probed and exported, never started, stopped or written to

    Background:
      Given a service "api"
      And the service "api" has `"sources": { "theirs": { "external": { "host": "127.0.0.1", "port": {{port far}} } } }`
      And the tasks:
        | task     | services |
        | task.e2e | api      |

    Scenario: A run uses it and leaves it running
      Given a stranger listens on port {{port far}}
      And I have run `e2e`
      When I run `svc api status --json`
      Then the JSON has:
        | status | external |
      When I run `svc api stop`
      And I run `svc api reset`
      Then the stranger is still running
      And port {{port api}} is free

    Scenario: When it is down, the units that require it fail
      Given the service "api" has `"readyTimeoutSec": 1`
      When I run `e2e` until it prints "{{port far}}"
      Then the exit code is 1
      And the units end as:
        | unit     | status | reason         |
        | task.e2e | failed | service-failed |

    Scenario: Its address is exported, also to a service that needs it through another, and --source probes it
      Given a stranger listens on port {{port far}}
      And the services:
        | service | needs | command                               |
        | web     | api   |                                       |
        | edge    | web   | exec serve "edge-$API_HOST-$API_PORT" |
      And a task "task.show" that runs `echo "$API_HOST $API_PORT"`
      And the task "task.show" requires "edge"
      When I run `show`
      Then stdout is "127.0.0.1 {{port far}}"
      And the mark "edge-127.0.0.1-{{port far}}" is set
      When I run `svc api reset`
      Then the exit code is 3
      Given the service "api" has `"sources": { "host": {} }`
      When I run `ready --service api --source theirs --json`
      Then the JSON has:
        | ok                 | true   |
        | services[0].source | theirs |

  Rule: urlEnv names a variable that holds an external service's URL

    Background:
      Given the service "redis" has `"sources": { "shared": { "external": { "urlEnv": "SHARED_REDIS" } } }`
      And a task "task.ask" that runs `echo "$REDIS_URL"`
      And the task "task.ask" requires "redis"

    @needs-redis
    Scenario: Its credentials are used and exported, and never shown or recorded
      When I start the shell command `exec redis-server --bind 127.0.0.1 --port {{port far}} --save '' --requirepass hunter2` in the background
      And I run `SHARED_REDIS=redis://:hunter2@127.0.0.1:{{port far}} ask`
      Then stdout is "redis://:hunter2@127.0.0.1:{{port far}}"
      And the file "{{registry}}" does not contain "hunter2"
      When I run `SHARED_REDIS=redis://:hunter3@127.0.0.1:{{port far}} health`
      Then the exit code is 1
      And the output does not contain "hunter3"

    Scenario: A missing variable is named
      When I run `ask`
      Then the exit code is 3
      And an ERROR line names "SHARED_REDIS"
