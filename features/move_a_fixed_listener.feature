@network
Feature: Move a fixed listener
  Without namespaces, two copies of a program cannot listen on one port. With `slots.moveListeners`, a program in Node,
  Python or Ruby that asks for a usual port gets its slot's, and the relay leads the usual port there.

  Background:
    Given the declaration has `"slots": { "network": "routed", "moveListeners": true }`
    And a file "web.cjs" with:
      """
      const answer = (request, response) => response.end(`slot ${process.env.NIX_ENV}${globalThis.own ?? ""}\n`);
      require("node:http").createServer(answer).listen({{base web}}, "127.0.0.1");
      """
    And a file "web.py" with:
      """
      import builtins, os, socket
      server = socket.create_server(("127.0.0.1", {{base web}}))
      while True:
          client, _ = server.accept()
          if client.recv(9999):
              client.sendall(f"HTTP/1.0 200 OK\r\n\r\nslot {os.environ['NIX_ENV']}{getattr(builtins, 'own', '')}\n".encode())
          client.close()
      """
    And a file "web.rb" with:
      """
      require "socket"
      server = ARGV.empty? ? TCPServer.new("127.0.0.1", {{base web}}) : Socket.tcp_server_sockets("127.0.0.1", {{base web}})[0]
      loop do
        client = Array(server.accept.then { |accepted| accepted.is_a?(Array) ? accepted : [accepted] })[0]
        client.write("HTTP/1.0 200 OK\r\n\r\nslot #{ENV["NIX_ENV"]}#{$own}\n") unless client.recv(9999).to_s.empty?
        client.close
      end
      """
    And a file "own/preload.cjs" with "globalThis.own = ' and own'"
    And a file "own/sitecustomize.py" with "import builtins; builtins.own = ' and own'"
    And a file "own/preload.rb" with "$own = ' and own'"
    And a service "web" that runs `exec node web.cjs`
    And a task "task.ci" that runs `get {{base web}}`
    And the task "task.ci" requires "web"

  Scenario: A Node program reaches a service by its name, as a .env for Compose has it
    Given a task "task.ci" that runs `node -e 'fetch("http://web:{{base web}}").then((answer) => answer.text()).then(console.log)'`
    And the task "task.ci" requires "web"
    When I run `NIX_ENV=2 ci`
    Then stdout contains "slot 2"

  Scenario Outline: Two copies listen on one fixed port, in a state folder with a space: <command>
    Given the variable NIXFIED_STATE_DIR is "{{tmp}}/it's a \"$tate\" folder"
    And a service "web" that runs `<command>`
    And I have run `NIX_ENV=1 svc web start`
    When I run `NIX_ENV=2 ci`
    Then stdout is "slot 2"
    And there is no WARN line
    When I run `NIX_ENV=1 ci`
    Then stdout is "slot 1"
    And a GET of "http://127.0.0.1:{{port web dev 1}}" gives 200 with "slot 1"
    And I have run `NIX_ENV=1 svc web stop`

    Examples:
      | command           |
      | exec node web.cjs |

    @needs-python
    Examples:
      | command             |
      | exec python3 web.py |

    @needs-ruby
    Examples:
      | command                 |
      | exec ruby web.rb        |
      | exec ruby web.rb socket |

  Scenario Outline: The project's own preload still runs, from the declaration or from the command: <variable>
    Given a service "web" that runs `exec <command>`
    And the service "web" has `"env": { "<variable>": "<value>" }`
    When I run `ci`
    Then stdout is "slot 0 and own"
    Given a service "web" that runs `<variable>='<value>' exec <command>`
    And the service "web" has `"env": { "<variable>": "" }`
    When I run `ci`
    Then stdout is "slot 0 and own"

    Examples:
      | command      | variable     | value                       |
      | node web.cjs | NODE_OPTIONS | --require ./own/preload.cjs |

    @needs-python
    Examples:
      | command        | variable   | value |
      | python3 web.py | PYTHONPATH | own   |

    @needs-ruby
    Examples:
      | command     | variable | value              |
      | ruby web.rb | RUBYOPT  | -r./own/preload.rb |

  Scenario Outline: A server that Node starts in its own way is moved too: <way>
    Given a file "start.cjs" with:
      """
      const { spawn, fork } = require("node:child_process");
      const cluster = require("node:cluster");
      const { Worker } = require("node:worker_threads");
      const { NODE_OPTIONS, PATH, NIX_ENV } = process.env;
      <code>;
      """
    And a service "web" that runs `exec node start.cjs`
    When I run `ci`
    Then stdout is "<answer>"

    Examples:
      | way                      | code                                                                                                | answer         |
      | a worker thread          | new Worker("./web.cjs")                                                                             | slot 0         |
      | a cluster                | cluster.isPrimary ? [cluster.fork(), cluster.fork()] : require("./web.cjs")                         | slot 0         |
      | with few variables       | fork("web.cjs", { env: { NODE_OPTIONS, PATH, NIX_ENV } })                                           | slot 0         |
      | with other options       | fork("web.cjs", { env: { ...process.env, NODE_OPTIONS: "--require ./own/preload.cjs" } })           | slot 0 and own |
      | as a script that sets it | spawn("NODE_OPTIONS='--require ./own/preload.cjs' node web.cjs", { shell: true, stdio: "inherit" }) | slot 0 and own |

  @needs-python
  Scenario: A forked Python worker is moved, and nothing is written beside the preload
    Given a service "web" that runs `exec python3 -c 'import os; os.wait() if os.fork() else exec(open("web.py").read())'`
    When I run `ci`
    Then stdout is "slot 0"
    And the shell command `! find {{state}} -name '*.pyc' | grep .` succeeds

  Scenario: Port 0, a socket file and any other port are left alone
    Given a file "others.cjs" with:
      """
      const listen = (...where) => new Promise((resolve) => {
        const server = require("node:net").createServer().listen(...where, () => resolve([server.address(), server.close()][0]));
      });
      (async () => {
        const any = (await listen(0)).port;
        console.log(any > 0 && any !== {{port web}}, await listen("a.sock"), (await listen({ port: {{base other}} })).port);
        console.log((await listen({ port: "{{base web}}" })).port, (await listen("{{base web}}", "127.0.0.1")).port);
      })();
      """
    When I run `exec -- node others.cjs`
    Then stdout is:
      """
      true a.sock {{base other}}
      {{port web}} {{port web}}
      """

  Scenario: A task that starts its own server reaches it at the usual port at once, in each of two slots
    Given the declaration has `"ports": { "preview": {{base preview}} }`
    And a file "test.cjs" with:
      """
      const server = require("node:http").createServer((request, response) => response.end(`preview ${process.env.NIX_ENV}\n`));
      server.listen({{base preview}}, () => {
        const script = `get {{base preview}}; mark in-$NIX_ENV; await in-1 in-2; get {{base preview}}`;
        require("node:child_process").spawn(script, { shell: true, stdio: "inherit" }).on("exit", () => server.close());
      });
      """
    And a task "task.test" that runs `node test.cjs`
    When I start `NIX_ENV=1 test` in the background
    And I run `NIX_ENV=2 test`
    Then stdout matches `^(preview 2\n){2}$`
    When the background command ends
    Then stdout matches `^(preview 1\n){2}$`
    And port {{base preview}} is free

  Scenario: A task's listener is not moved from under a stranger, whom its test would reach
    Given the declaration has `"ports": { "preview": {{base preview}} }`
    And a stranger listens on port {{base preview}}
    And a task "task.test" that runs `node -e 'const s = require("net").createServer().on("error", () => process.exit(1)).listen({{base preview}}, "127.0.0.1", () => s.close())'`
    When I run `test`
    Then the exit code is 1
    And a WARN line names "not moved", "kill {{pid stranger}}" and "slots allow {{base preview}}"
    When I run `slots allow {{base preview}}`
    And I run `test`
    Then the exit code is 0
    And a WARN line names "{{base preview}}" and "stranger"

  Scenario: A probe may dial the usual port, before and after a restart
    Given the service "web" has `"probes": { "ready": [{ "kind": "exec", "command": "get {{base web}} | grep slot", "timeoutSec": 600 }] }`
    And I have run `svc web start`
    And I have run `svc web restart`
    When I run `ci`
    Then stdout is "slot 0"

  Scenario: A run inside a run moves listeners to its own slot's ports
    Given a task "task.port" that runs `node -e 'const s = require("net").createServer().listen({{base web}}, () => s.close(console.log(s.address().port)))'`
    And the task "task.port" has `"hermetic": false`
    When I run `exec -- nixfied port --fresh-data`
    Then stdout is "{{port web dev 9}}"

  @needs-perl
  Scenario: Any other program is told which variable to read
    Given I have run `NIX_ENV=1 svc web start`
    And a service "web" that runs `exec perl -MIO::Socket -e 'IO::Socket::INET->new(LocalAddr => "127.0.0.1:{{base web}}", Listen => 1) or die $!'`
    When I run `ci`
    Then the exit code is 1
    And a WARN line names "$WEB_PORT in place of {{base web}}" and "Node, Python and Ruby"

  Scenario: Nothing is added without the option, or in the shared mode
    When I run `NIXFIED_NETWORK=shared exec -- sh -c 'echo "[$NODE_OPTIONS]"'`
    Then stdout is "[]"
    Given the declaration has `"slots": { "moveListeners": false }`
    When I run `exec -- sh -c 'echo "[$NODE_OPTIONS]"'`
    Then stdout is "[]"

  Scenario Outline: The cells of a fixed listener are apart: <observer>
    When I run `test-isolation --envs dev --slots 1,2 --observer <observer> --json`
    Then there is no violation
    When I run `validate-env`
    Then the output matches `OK: network: [^\n]*are moved`

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario: A cached result passes between slots all the same
    Given a task "task.build" that runs `echo built > out.txt`
    And the task "task.build" has `"inputs": ["own/*"], "outputs": ["out.txt"]`
    And I have run `NIX_ENV=1 build`
    When I run `NIX_ENV=2 build --summary`
    Then the output contains "cached"
