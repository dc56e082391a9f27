@services
Feature: Require services
  A run starts the services that its units require, waits until they are ready, and stops them when it leaves.

  Scenario: Services start in needs order and stop in reverse, and only those required
    Given the services:
      | service | needs |
      | web     | api   |
      | api     | db    |
      | unused  |       |
    And a task "task.e2e" that runs `nixfied health --service web`
    And the task "task.e2e" requires "web"
    When I run `e2e`
    Then the exit code is 0
    And the services started in the order "db", "api" and "web"
    And the services stopped in the order "web", "api" and "db"
    And port {{port web}} is free

  Scenario: Services that do not need each other start side by side
    Given the services:
      | service | command                           |
      | left    | mark l; await r; exec serve left  |
      | right   | mark r; await l; exec serve right |
    And the tasks:
      | task     | services    |
      | task.e2e | left, right |
    When I run `e2e`
    Then the exit code is 0

  Scenario: A task waits until its service is ready, not just listening
    Given a service "api" that runs `exec serve api --ready-after warm`
    And the service "api" has `"probes": { "health": [{ "kind": "tcp" }], "ready": [{ "kind": "http", "path": "/ready" }] }`
    And the tasks:
      | task     | services |
      | task.e2e | api      |
    When I start `e2e` in the background
    And I run `health --service api` until it exits with 0
    Then no task ran
    When I set the mark "warm"
    And the background command ends
    Then the task "task.e2e" ran once

  Scenario: A service gets its port, its data folder and its own variables, in the project root
    Given a service "api" that runs:
      """
      touch "$SERVICE_DATA_DIR/rows"
      echo "$PWD $PORT $API_PORT $SHARED $OWN $TOKEN ${SECRET-hidden}" > {{tmp}}/seen
      exec serve api
      """
    And the service "api" has `"env": { "OWN": "own-${NIX_ENV}" }, "passThroughEnv": ["TOKEN"]`
    And the declaration has `"env": { "SHARED": "shared" }`
    And I have run `TOKEN=t SECRET=s svc api start`
    Then the file "{{tmp}}/seen" is:
      """
      {{project}} {{port api}} {{port api}} shared own-0 t hidden
      """

  Scenario: A service that exits at its start fails the units that require it, and its log is shown
    Given a service "api" that runs `echo "no licence key" >&2; exit 1`
    And the service "api" has `"readyTimeoutSec": 600`
    And a workflow "workflow.ci.full" with the units:
      | unit   | needs | services |
      | lint   |       |          |
      | e2e    |       | api      |
      | report | e2e   |          |
    And the workflow "workflow.ci.full" has `"execution": { "failFast": false }`
    When I run `ci`
    Then the exit code is 1
    And stderr contains "no licence key"
    And the units end as:
      | unit   | status  | reason            |
      | lint   | passed  |                   |
      | e2e    | failed  | service-failed    |
      | report | skipped | dependency-failed |

  Scenario: A service that never gets ready is stopped at its time limit
    Given a service "api" that runs `mark stuck; sleep 600`
    And the service "api" has `"readyTimeoutSec": 1`
    And the tasks:
      | task     | services |
      | task.e2e | api      |
    When I run `e2e` until the mark "stuck" is set
    Then the exit code is 1
    And an ERROR line names "api"
    And the process "stuck" is gone
    And no task ran

  Scenario: A service that dies fails the units that require it at once
    Given a workflow "workflow.ci.full" with the units:
      | unit | services | command              |
      | e2e  | api      | mark e2e; sleep 600  |
      | lint |          | mark lint; sleep 600 |
    And the workflow "workflow.ci.full" has `"maxWorkers": 2`
    When I start `ci --json` in the background
    And I wait for the marks "e2e" and "lint"
    And I send SIGKILL to the process "api"
    And the background command ends
    Then the exit code is 1
    And the units end as:
      | unit | status   | reason         |
      | e2e  | failed   | service-failed |
      | lint | canceled | fail-fast      |

  Scenario: A unit that passed before its service died still satisfies those that need it
    Given a workflow "workflow.ci.full" with the units:
      | unit | services | needs   | command           |
      | a    | api      |         |                   |
      | b    | api      | a       | mark b; sleep 600 |
      | gate |          |         | await go          |
      | late |          | a, gate |                   |
    And the workflow "workflow.ci.full" has `"maxWorkers": 2, "execution": { "failFast": false }`
    When I start `ci --json` in the background
    And I wait for the mark "b"
    And I send SIGKILL to the process "api"
    Then the shell command `! kill -0 {{pid b}}` succeeds eventually
    When I set the mark "go"
    And the background command ends
    Then the unit "b" ends as failed
    And the unit "late" ends as passed

  Scenario: A service that dies fails no other unit, and is started again for a post-run task
    Given a workflow "workflow.ci.full" with the units:
      | unit  | services | command           |
      | a     | api      |                   |
      | b     | api      | mark b; sleep 600 |
      | c     | api      |                   |
      | other |          |                   |
    And the tasks:
      | task      | services |
      | task.dump | api      |
    And the workflow "workflow.ci.full" has `"maxWorkers": 1, "execution": { "failFast": false }, "postRun": { "tasks": ["task.dump"] }`
    When I start `ci --json` in the background
    And I wait for the mark "b"
    And I send SIGKILL to the process "api"
    And the background command ends
    Then the units end as:
      | unit      | status | reason         | attempts |
      | a         | passed |                | 1        |
      | b         | failed | service-failed | 1        |
      | c         | failed | service-failed | 0        |
      | other     | passed |                | 1        |
      | task.dump | passed |                | 1        |
    And the service "api" was started twice

  Scenario Outline: Runs in one slot share an instance, also when the first is <fate>
    Given the tasks:
      | task        | services | command                               |
      | task.first  | api      | mark first; sleep 600                 |
      | task.second | api      | mark second; await go; svc api health |
    When I start `first` in the background as "first"
    And I wait for the mark "first"
    And I start `second` in the background as "second"
    And I wait for the mark "second"
    And I send <signal> to the background command "first"
    And the background command "first" ends
    And I set the mark "go"
    And the background command "second" ends
    Then the exit code is 0
    And the service "api" was started once
    And the process "api" is gone

    Examples:
      | fate    | signal  |
      | stopped | SIGTERM |
      | killed  | SIGKILL |

  Scenario: Runs that start at the same moment agree on one instance
    Given a task "task.e2e" that runs `touch "{{tmp}}/$$"; until [ $(ls {{tmp}} | wc -l) = 3 ]; do sleep 0.05; done`
    And the task "task.e2e" requires "api"
    When I run `e2e` 3 times at once
    Then the exit code is 0
    And the service "api" was started once

  Scenario: A service that was started by hand outlives the runs that use it
    Given the tasks:
      | task     | services |
      | task.e2e | api      |
    And I have run `svc api start`
    And I have run `e2e`
    Then the service "api" is up
    And the service "api" was started once

  Scenario: A stranger on the port is named and left alone, and no task runs against it
    Given the tasks:
      | task     | services |
      | task.e2e | api      |
    And a stranger listens on port {{port api}}
    When I run `e2e`
    Then the exit code is 3
    And an ERROR line names "{{port api}}" and "{{pid stranger}}"
    And no task ran
    And the stranger is still running

  Scenario: Another checkout's server is a stranger too
    Given the tasks:
      | task     | services |
      | task.e2e | api      |
    And I have run `svc api start`
    And I have run the shell command `cp -R . {{tmp}}/second`
    When I run `e2e --project {{tmp}}/second`
    Then the exit code is 3
    And an ERROR line names "{{port api}}" and "{{pid api}}"
    And no task ran
    And the service "api" is up

  @needs-ipv6
  Scenario: A server that listens on ::1 only is seen
    Given a service "api" that runs `exec serve api --host ::1`
    And the service "api" has `"probes": { "health": [{ "kind": "http" }] }`
    When I run `svc api start`
    Then the exit code is 0
    Given a stranger listens on port {{port api dev 1}} of ::1 only
    When I run `NIX_ENV=1 svc api start`
    Then the exit code is 3

  Scenario: A service with two ports is ready only when both accept, and a stranger on the second stops its start
    Given a service "api" that runs `serve first --port $API_PORT & await go; exec serve second --port $ADMIN_PORT`
    And the service "api" has `"ports": { "web": "admin" }`
    And a task "task.e2e" that runs `: <>"/dev/tcp/127.0.0.1/$ADMIN_PORT"`
    And the task "task.e2e" requires "api"
    When I start `e2e` in the background
    And the shell command `get {{port api}} | grep first` succeeds eventually
    And I run `health`
    Then the exit code is 1
    When I set the mark "go"
    And the background command ends
    Then the exit code is 0
    Given a stranger listens on port {{port admin}}
    When I run `e2e`
    Then the exit code is 3
    And an ERROR line names "{{port admin}}" and "{{pid stranger}}"

  Scenario: A service that fails keeps those that need it from starting, and what it needed is stopped
    Given the services:
      | service | needs | command |
      | edge    | web   |         |
      | web     | api   |         |
      | api     | db    | exit 0  |
    And the tasks:
      | task     | services |
      | task.e2e | edge     |
    When I run `e2e --json`
    Then the JSON has:
      | exitCode        | 1              |
      | units[0].reason | service-failed |
    And an ERROR line names "api" and "foreground"
    And the services "web" and "edge" were never started
    And the process "db" is gone

  Scenario: A unit fails when a service dies that it needs only through another
    Given the services:
      | service | needs |
      | web     | api   |
      | api     | db    |
    And the tasks:
      | task     | services | command             |
      | task.e2e | web      | mark e2e; sleep 600 |
    When I start `e2e --json` in the background
    And I wait for the mark "e2e"
    And I send SIGKILL to the process "db"
    And the background command ends
    Then the JSON has:
      | units[0].reason | service-failed |
    And the processes "api" and "web" are gone

  Scenario: Services of one slot see only their own variables, and those of the command that started each
    Given the services:
      | service | command                                         | env            | passThroughEnv   |
      | one     | exec serve "one-$OWN-${TOKEN-none}-${KEY-none}" | { "OWN": "a" } | ["TOKEN"]        |
      | two     | exec serve "two-${OWN-none}-${TOKEN-none}-$KEY" | {}             | ["UNSET", "KEY"] |
    And I have run `TOKEN=t KEY=early svc one start`
    And I have run `TOKEN=u KEY=late svc two start`
    Then the services started in the order "one-a-t-none" and "two-none-none-late"

  Scenario: The end of a run stops only the services that nobody else holds
    Given the tasks:
      | task     | services |
      | task.e2e | api, web |
    And a service "api"
    And I have run `svc api start`
    When I have run `e2e`
    Then the services stopped in the order "web"
    And the service "api" is up
