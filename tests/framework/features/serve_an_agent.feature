@services
Feature: Serve a coding agent over the Model Context Protocol

  Background:
    Given a service "web"
    And a task "task.test" that runs `get $WEB_PORT; echo "got $*"`
    And the task "task.test" requires "web"
    And a task "task.bad" that runs `seq 1 100000; echo "expected 1, got 2"; exit 3`
    And a task "task.slow" that runs `mark in; await go`
    And a workflow "workflow.ci" with the units:
      | unit | task      |
      | test | task.test |
      | bad  | task.bad  |

  Scenario Outline: A working day, with the <handshake> handshake
    Given the official MCP client has connected with the <handshake> handshake
    Then the tools are "status, up, down, run, wait, logs", and each requires cwd
    When I call the tool "up"
    Then the tool answers with "web" and "http://"
    When I call the tool "status"
    Then the tool answers with "test", "web" and "up"
    When I call the tool "run" with `{ "target": "test", "args": ["a b; $(c)", "--detach"] }`
    Then the tool answers with "passed"
    When I call the tool "logs" with `{ "name": "{{run}}" }`
    Then the tool answers with "hello from web" and "got a b; $(c) --detach"
    When I call the tool "run" with `{ "target": "ci" }`
    Then the tool fails with "bad failed" and "expected 1, got 2"
    When I call the tool "logs" with `{ "name": "{{run}}", "lines": 1000, "search": "9" }`
    Then the tool answers with "99999" and "earlier lines are left out"
    When I call the tool "down"
    Then the tool answers with "stopped: web"
    And the service "web" is down

    Examples:
      | handshake |
      | current   |
      | older     |

  Scenario: A long run outlasts its call, and its server
    Given the official MCP client has connected with the current handshake
    When I call the tool "run" with `{ "target": "slow", "timeoutSec": 0 }`
    Then the tool answers with "no result yet"
    When I wait for the mark "in"
    And the MCP client closes
    And the official MCP client has connected with the older handshake
    And I set the mark "go"
    And I call the tool "wait" with `{ "runId": "{{run}}" }`
    Then the tool answers with "task.slow passed"

  Scenario: Bad calls get a clear error, and the server goes on
    Given the official MCP client has connected with the current handshake
    When I call the tool "run" with `{ "target": "tset" }`
    Then the tool fails with "unknown task or workflow"
    When I call the tool "run" with `{ "target": "exec", "args": ["touch", "x"] }`
    Then the tool fails with "unknown task or workflow"
    When I call the tool "status" with `{ "cwd": "{{tmp}}" }`
    Then the tool fails with "no nixfied.config.ts"
    When I call the tool "status" with `{ "cwd": "here" }`
    Then the tool fails with "absolute"
    When I call the tool "status" with `{ "cwd": "{{project}}/gone" }`
    Then the tool fails with "no folder"
    When I call the tool "up" with `{ "service": "web" }`
    Then the tool fails with "additional"
    When I call the tool "logs" with `{ "name": "wev" }`
    Then the tool fails with "web"
    When I call the tool "status"
    Then the tool answers with "down"

  Scenario: A malformed or oversized message gets an error, and the server goes on
    Given a file "nixfied.config.json" with "{ broken"
    And a file "talk.sh" with:
      """
      echo '{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2024-11-05","capabilities":{},"clientInfo":{"name":"old","version":"1"}}}'
      echo '{"jsonrpc":"2.0","method":"notifications/initialized"}'
      echo '{"jsonrpc":'
      echo '{"id":2,"hello":1}'
      printf '{"jsonrpc":"2.0","id":3,"method":"ping","params":{"x":"'; head -c 30000000 /dev/zero | tr '\0' a; echo '"}}'
      echo '{"jsonrpc":"2.0","id":4,"method":"tools/list"}'
      until grep -q '"id":4' answers; do sleep 0.05; done
      """
    When I run the shell command `touch answers; bash talk.sh | nixfied mcp >answers; cat answers`
    Then the exit code is 0
    And stdout contains "2024-11-05", "not JSON", "\"id\":2,\"error\"", "\"id\":3,\"error\"", "the limit is" and "\"tools\":[{"

  Scenario: A log of 1 GB does not stall an answer
    Given the service "web" is running
    And the log of the service "web" has grown to 1 GB
    And the official MCP client has connected with the current handshake
    When I call the tool "logs" with `{ "name": "web", "search": "needle" }`
    Then the tool answers with "the last needle" and "only the last 32 MB"
