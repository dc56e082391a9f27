@services
Feature: Look into one service
  `logs <service>` prints its log. `svc <service> run` runs it in this terminal, with its input, as a debugger needs.

  Background:
    Given a service "api"
    And a service "web" that runs:
      """
      serve web &
      if test -t 0; then read -r -p "(debug) " word; echo "got $word"; exit 7; fi
      wait
      """
    And the service "web" has `"needs": ["api"]`

  Scenario: logs prints a service's log
    Given a service "a" that runs `echo first; exec serve a`
    And I have run `up a`
    When I have run `logs a --lines 1`
    Then stdout is "a is listening"
    When I have run `logs a --json`
    Then the JSON has:
      | lines | ["first", "a is listening"] |
    When I run `logs weeb`
    Then the exit code is 2
    And an ERROR line names "web"

  Scenario: A service's name wins over a run id that begins with it
    Given a task "task.say" that runs `echo from the run`
    And I have run the shell script:
      """
      until id=$(nixfied say --json | grep -o '"runId": "[a-f]'); do :; done
      name=${id: -1}
      nixfied logs $name --json | grep -q 'from the run'
      sed "s/\"api\": *{/\"$name\": { \"command\": \"true\" }, &/" nixfied.config.json > next
      mv next nixfied.config.json
      nixfied logs $name --json | grep -q "\"service\": \"$name\""
      """

  @needs-terminal
  Scenario: A service that was down gets the terminal, counts as up, and is down again afterwards
    When I start `svc web run` on a terminal
    And the background command prints "(debug)"
    And I have run `svc web ready`
    Then the service "api" is up
    When I run `svc web run`
    Then the exit code is 3
    And an ERROR line names "another terminal"
    When I type "next"
    And the background command ends
    Then the exit code is 7
    And the output contains "got next"
    And nothing is left running

  @needs-terminal
  Scenario Outline: A service that was up goes back to the background when <what> (<mode>)
    Given the variable NIXFIED_NETWORK is "<mode>"
    And I have run `up`
    When I start `svc web run` on a terminal
    And the background command prints "(debug)" and "web is listening"
    And I have run `up`
    Then a GET of "http://127.0.0.1:{{port web}}" gives 200 with "hello from web"
    When <action>
    And the shell command `nixfied logs web --lines 1 | grep listening` succeeds eventually
    And I have run `svc web ready`
    Then the service "web" was started 3 times
    And the service "api" was started once

    Examples:
      | what                | action               | mode   |
      | it exits            | I type "quit"        | shared |
      | Ctrl-C is pressed   | I press Ctrl-C       | shared |
      | the terminal closes | I close the terminal | shared |

    @needs-private-network
    Examples:
      | what     | action        | mode    |
      | it exits | I type "quit" | private |

  Scenario: A killed svc run leaves nothing behind
    When I start `svc web run` in the background
    And the background command prints "web is listening"
    And I send SIGKILL to the background command
    Then nothing is left running

  Scenario: dev goes on meanwhile, and a restart stays in the terminal
    Given I start `dev` in the background as "dev"
    And the background command "dev" prints "all services are ready"
    When I start `svc web run` in the background as "debug"
    And the background command "debug" prints "web is listening"
    And I have run `svc web restart`
    And the background command "debug" prints "starts again"
    And I send SIGTERM to the background command "debug"
    And the background command "debug" ends
    Then the service "web" was started 4 times
    And the service "web" is up
    And the background command "dev" is still running

  Scenario: down ends it too
    When I start `svc web run` in the background
    And the background command prints "web is listening"
    And I have run `down`
    And the background command ends
    Then nothing is left running

  Scenario: Its after tasks run first, it reads a pipe, and a log probe does not hold it up
    Given a task "task.build" that runs `echo built > built`
    And a service "job" that runs `read -r word; echo "$(cat built) $word"`
    And the service "job" has `"after": ["task.build"], "probes": { "ready": [{ "kind": "log", "pattern": "x" }] }`
    When I run `svc job run` with the input:
      """
      hello
      """
    Then the exit code is 0
    And stdout is "built hello"

  Scenario: A declared op named run keeps its name
    Given the service "api" has `"ops": { "run": { "command": "echo my own" } }`
    When I have run `svc api run`
    Then stdout is "my own"

  @needs-redis
  Scenario: A preset's server runs in the foreground on its own data
    Given the preset service "redis"
    And I have run `up redis`
    And I have run `exec -- bash -c 'redis-cli -u $REDIS_URL set word kept'`
    When I start `svc redis run` in the background
    And the background command prints "Ready to accept connections"
    And I have run `exec -- bash -c 'redis-cli -u $REDIS_URL get word'`
    Then stdout is "kept"

  @needs-terminal @needs-python
  Scenario: Python's breakpoint() gets its input, even before the service is ready
    Given a service "py" that runs `python3 -c 'answer = 6 * 7; breakpoint(); print("went on")'`
    When I start `svc py run` on a terminal
    And the background command prints "(Pdb)"
    And I type "p answer + 100000"
    And the background command prints "100042"
    And I type "continue"
    And the background command ends
    Then the output contains "went on"
    And the exit code is 0

  @needs-private-network
  Scenario: Node's inspector is reached from outside a private network, once it is an endpoint
    Given the variable NIXFIED_NETWORK is "private"
    And a file "server.js" with "require('http').createServer((_, out) => out.end('hi')).listen(process.env.PORT)"
    And a service "app" that runs `exec "$NIXFIED_NODE" --inspect=127.0.0.1:$APP_INSPECT_PORT server.js`
    And the service "app" has `"ports": { "http": "app", "inspect": "appInspect" }`
    When I have run `up app`
    Then there is no WARN line
    And a GET of "http://127.0.0.1:{{port appInspect}}/json/list" gives 200 with "ws://127.0.0.1:{{port appInspect}}/"
    And a GET of "http://127.0.0.1:{{port app}}" gives 200 with "hi"
