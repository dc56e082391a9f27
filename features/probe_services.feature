@services
Feature: Ask whether services are healthy and ready
  `health` asks once and `ready` waits. They start nothing, and report every selected service.

  Rule: Selectors choose what is asked

    Background:
      Given the services:
        | service | enable |
        | api     |        |
        | cache   |        |
        | off     | false  |

    Scenario: Every enabled service is reported, unless one is named or excluded
      Given I have run `svc api start`
      When I run `health --json`
      Then the exit code is 1
      And the JSON has:
        | ok                          | false  |
        | services[name=api].status   | ok     |
        | services[name=api].source   | host   |
        | services[name=cache].status | failed |
        | services[name=cache].detail | /./    |
      When I run `ready --service api --json`
      Then the exit code is 0
      And the JSON has:
        | services[*].name | ["api"] |
      When I run `health --service all --exclude-services cache --json`
      Then the exit code is 0
      And the JSON has:
        | ok                          | true    |
        | services[name=cache].status | skipped |
      And the service "cache" was never started

    Scenario Outline: <words> exits <code>
      When I run `<words>`
      Then the exit code is <code>
      And an ERROR line names <names>

      Examples:
        | words                              | code | names                |
        | health --service apj               | 2    | "apj"                |
        | health --source cloud              | 3    | "cloud" and "host"   |
        | ready --service all --source cloud | 3    | "cloud" and "host"   |
        | ready --timeout soon               | 2    | "--timeout"          |
        | health --service off               | 3    | "off" and "disabled" |
        | ready --service api --source cloud | 3    | "cloud"              |
        | ready --service api --timeout 1    | 1    | "api"                |

    Scenario: ready waits for a service that is started later
      When I start `ready --service api --timeout 600` in the background
      And I have run `svc api start`
      And the background command ends
      Then the exit code is 0

    Scenario: ready fails at once when the service has died
      Given I have run `svc api start`
      When I send SIGKILL to the process "api"
      And I run `ready --service api --timeout 600` until it exits with 1
      Then an ERROR line names "api"

    Scenario: A stranger on the port does not pass for the service
      Given a stranger listens on port {{port api}}
      When I run `health --service api`
      Then the exit code is 1
      And the output contains "{{pid stranger}}"
      And the stranger is still running

    Scenario: Only an instance from the selected source passes
      Given I have run the shell command `mkdir -p other/bin`
      And the service "api" has `"sources": { "host": {}, "other": { "package": "other" } }`
      And I have run `svc api start --source other`
      When I run `health --service api --source other`
      Then the exit code is 0
      When I run `health --service api --source host`
      Then the exit code is 1
      And the output contains "other"

    Scenario Outline: <probe> asks every service that has the source, and skips the others
      Given I have run the shell command `mkdir -p other/bin`
      And the service "api" has `"sources": { "host": {}, "other": { "package": "other" } }`
      And I have run `svc api start --source other`
      And I have run `svc cache start`
      When I run `<probe> --service all --source other --json`
      Then the exit code is 0
      And the JSON has:
        | services[name=api].status   | ok                  |
        | services[name=api].source   | other               |
        | services[name=cache].status | skipped             |
        | services[name=cache].detail | /no source "other"/ |
      When I run `<probe> --service all --source host --json`
      Then the exit code is 1
      And the JSON has:
        | services[name=api].status   | failed |
        | services[name=cache].status | ok     |

      Examples:
        | probe             |
        | health            |
        | ready --timeout 3 |

  Rule: A probe is a list of steps

    Scenario: With nothing enabled there is nothing to ask
      Given an empty project
      When I run `ready`
      Then the exit code is 0
      And there is a SKIP line

    Scenario: Every kind of step passes against a good server
      Given a service "api"
      And the declaration:
        """
        { "services": { "api": { "probes": { "health": [
          { "kind": "tcp", "endpoint": "http" },
          { "kind": "http", "bodyIncludes": "hello from api" },
          { "kind": "http", "path": "/missing", "status": 404 },
          { "kind": "jsonrpc", "method": "name", "result": "api" },
          { "kind": "exec", "command": "test $PORT = {{port api}}", "timeoutSec": 600 },
          { "kind": "log", "pattern": "is listen(ing)?$" }
        ] } } } }
        """
      And I have run `svc api start`
      When I run `svc api health`
      Then the exit code is 0

    Scenario Outline: A failed step says what was tried and what came back, with the end of the log: <step>
      Given a service "api"
      And the service "api" has `"probes": { "ready": [{ "kind": "log", "pattern": "listening" }], "health": [<step>] }`
      When I start `svc api start` in the background
      And I run `health` until it prints <says> and "api is listening"
      Then the exit code is 1

      Examples:
        | step                                                       | says                   |
        | { "kind": "http", "path": "/missing" }                     | "/missing" and "404"   |
        | { "kind": "http", "bodyIncludes": "bye" }                  | "bye" and "hello from" |
        | { "kind": "jsonrpc", "method": "name", "result": "other" } | "name" and "other"     |
        | { "kind": "exec", "command": "echo not $((6*7)); false" }  | "not 42"               |

    Scenario: A redirect counts as an answer
      Given a file "moved.cjs" with:
        """
        const redirect = (request, response) => response.writeHead(302, { location: "/login" }).end();
        require("node:http").createServer(redirect).listen(process.env.PORT, "127.0.0.1");
        """
      And a service "api" that runs `exec node moved.cjs`
      And the service "api" has `"probes": { "ready": [{ "kind": "tcp" }], "health": [{ "kind": "http" }] }`
      And I have run `svc api start`
      When I run `svc api health`
      Then the exit code is 0
      And stdout contains "302"

    Scenario: An answer is judged by its status and its body
      Given a file "echo.cjs" with:
        """
        const answer = ({ url }, response) => response.writeHead(url.slice(1, 4)).end(decodeURIComponent(url.slice(5)));
        require("node:http").createServer(answer).listen({{base echo}}, "127.0.0.1", () => console.log("listening"));
        """
      And I start the shell command `exec node echo.cjs` in the background
      And the background command prints "listening"
      And the services:
        | service | probes                                                                                                    |
        | a       | { "health": [{ "kind": "http", "path": "/399" }] }                                                        |
        | b       | { "health": [{ "kind": "http", "path": "/400" }] }                                                        |
        | c       | { "health": [{ "kind": "http", "path": "/200", "status": 204 }] }                                         |
        | d       | { "health": [{ "kind": "http", "path": "/500/up", "bodyIncludes": "up" }] }                               |
        | e       | { "health": [{ "kind": "jsonrpc", "method": "m", "path": "/200/{\"result\":false}" }] }                   |
        | f       | { "health": [{ "kind": "jsonrpc", "method": "m", "path": "/200/{\"result\":[1]}", "result": [1] }] }      |
        | g       | { "health": [{ "kind": "jsonrpc", "method": "m", "path": "/200/{\"result\":1,\"error\":\"syncing\"}" }] } |
        | h       | { "health": [{ "kind": "jsonrpc", "method": "m", "path": "/500/{\"result\":1}" }] }                       |
        | i       | { "health": [{ "kind": "jsonrpc", "method": "m", "path": "/200/{}" }] }                                   |
        | j       | { "health": [{ "kind": "jsonrpc", "method": "m", "path": "/200/welcome" }] }                              |
      And I have run the shell script:
        """
        node -e 'const declaration = require("./nixfied.config.json");
          for (const service of Object.values(declaration.services)) {
            service.sources = { echo: { external: { host: "127.0.0.1", port: {{base echo}} } } };
            service.probes.health[0].timeoutSec = 600;
          }
          fs.writeFileSync("nixfied.config.json", JSON.stringify(declaration))'
        """
      When I run `health --json`
      Then the JSON has:
        | services[name=a].status | ok                                                                                       |
        | services[name=b].detail | /status 400, expected 200 to 399/                                                        |
        | services[name=c].detail | /status 200, expected 204/                                                               |
        | services[name=d].detail | /status 500, expected 200 to 399/                                                        |
        | services[name=e].status | ok                                                                                       |
        | services[name=f].status | ok                                                                                       |
        | services[name=g].detail | /error .*syncing/                                                                        |
        | services[name=h].detail | /no JSON-RPC result: status 500/                                                         |
        | services[name=i].detail | /no JSON-RPC result: status 200/                                                         |
        | services[name=j].detail | /no JSON-RPC result: status 200.*welcome/                                                |
        | services[*].status      | ["ok", "failed", "failed", "failed", "ok", "ok", "failed", "failed", "failed", "failed"] |

    Scenario: A log step reads only this start's output
      Given a service "api" that runs `[ -e said ] || { touch said; echo warmed; }; exec serve api`
      And the service "api" has `"probes": { "health": [{ "kind": "log", "pattern": "warmed" }] }`
      And I have run `svc api start`
      And I have run `svc api stop`
      And the service "api" has `"readyTimeoutSec": 1`
      When I run `svc api start` until it prints "warmed"
      Then the exit code is 1

    Scenario Outline: A server that <manner> fails the <kind> step within its time limit
      Given a stranger listens on port {{port far}} and <manner>
      And the service "far" has `"sources": { "theirs": { "external": { "host": "127.0.0.1", "port": {{port far}} } } }`
      And the service "far" has `"probes": { "health": [{ "kind": "<kind>", "timeoutSec": 1 <more> }] }`
      When I run `health`
      Then the exit code is 1
      And an ERROR line names "far"

      Examples:
        | manner              | kind     | more                    |
        | says nothing        | http     |                         |
        | says nothing        | postgres |                         |
        | says nothing        | redis    |                         |
        | says nothing        | mysql    |                         |
        | answers without end | mysql    |                         |
        | answers without end | http     | , "bodyIncludes": "end" |
        | answers without end | jsonrpc  | , "method": "name"      |
        | answers without end | postgres |                         |
        | answers without end | redis    |                         |

    Scenario: An exec step that hangs is stopped at its time limit
      Given a stranger listens on port {{port far}}
      And the service "far" has `"sources": { "theirs": { "external": { "host": "127.0.0.1", "port": {{port far}} } } }`
      And the service "far" has `"probes": { "health": [{ "kind": "exec", "command": "sleep 600 & mark probe $!; wait", "timeoutSec": 1 }] }`
      When I run `health` until the mark "probe" is set
      Then the exit code is 1
      And the process "probe" is gone

    Scenario: Every step must pass, and health and ready each stand in for the other
      Given the declaration:
        """
        { "services": {
          "both": { "probes": { "health": [{ "kind": "exec", "command": "true" }], "ready": [{ "kind": "exec", "command": "false" }] } },
          "health": { "probes": { "health": [{ "kind": "exec", "command": "test $OWN = yes" }] }, "env": { "OWN": "yes" } },
          "ready": { "probes": { "ready": [{ "kind": "exec", "command": "true" }] } },
          "second": { "probes": { "health": [{ "kind": "exec", "command": "true" }, { "kind": "exec", "command": "false" }] } }
        } }
        """
      And the service "both" has `"sources": { "far": { "external": { "host": "127.0.0.1", "port": {{port far}} } } }`
      And the service "health" has `"sources": { "far": { "external": { "host": "127.0.0.1", "port": {{port far}} } } }`
      And the service "ready" has `"sources": { "far": { "external": { "host": "127.0.0.1", "port": {{port far}} } } }`
      And the service "second" has `"sources": { "far": { "external": { "host": "127.0.0.1", "port": {{port far}} } } }`
      When I run `health --json` until it prints "OK: both", "OK: health" and "OK: ready"
      Then the JSON has:
        | services[*].name   | ["both", "health", "ready", "second"] |
        | services[*].status | ["ok", "ok", "ok", "failed"]          |
      When I run `ready --timeout 0 --json` until it prints "OK: health" and "OK: ready"
      Then the JSON has:
        | services[*].status | ["failed", "ok", "ok", "failed"] |

    Scenario: A step goes to the endpoint that it names, with its path, method and params
      Given a file "echo.cjs" with:
        """
        const { text } = require("node:stream/consumers");
        require("node:http").createServer(async (request, response) => {
          const { method, params } = JSON.parse(await text(request));
          response.end(JSON.stringify({ result: [request.url, method, params] }));
        }).listen(process.env.RPC_PORT, "127.0.0.1");
        """
      And a service "api" that runs `exec node echo.cjs`
      And the declaration:
        """
        { "services": { "api": { "ports": { "rpc": "rpc" }, "probes": { "ready": [
          { "kind": "jsonrpc", "endpoint": "rpc", "path": "/v2", "method": "sum", "params": [1, 2], "result": ["/v2", "sum", [1, 2]] }
        ] } } } }
        """
      When I run `svc api start`
      Then the exit code is 0

    Scenario: Each log step needs a line of its own pattern, and a line that was seen does not make a service healthy
      Given a service "api" that runs `echo one; mark one; await go; echo two; sleep 600`
      And the service "api" has `"probes": { "ready": [{ "kind": "log", "pattern": "^one$" }, { "kind": "log", "pattern": "^two$" }] }`
      When I start `svc api start` in the background
      And I wait for the mark "one"
      And I run `svc api ready --timeout 0`
      Then the exit code is 1
      When I set the mark "go"
      And the background command ends
      Then the exit code is 0
      When I run `svc api ready --timeout 0`
      Then the exit code is 0
      When I run `svc api health`
      Then the exit code is 1

    Scenario: Without --timeout, ready gives up at the service's readyTimeoutSec
      Given a service "api"
      And the service "api" has `"readyTimeoutSec": 1`
      When I run `ready`
      Then the exit code is 1
      And an ERROR line names "api" and "1s"

    Scenario: A step reads the first 4 MB of an answer, and no more
      Given a file "long.cjs" with:
        """
        const answer = ({ url }, response) => response.end("x".repeat(url.slice(1)) + "found");
        require("node:http").createServer(answer).listen(process.env.PORT, "127.0.0.1");
        """
      And a service "api" that runs `exec node long.cjs`
      And the declaration:
        """
        { "services": { "api": { "probes": {
          "ready": [{ "kind": "http", "path": "/3900000", "bodyIncludes": "found", "timeoutSec": 600 }],
          "health": [{ "kind": "http", "path": "/4500000", "bodyIncludes": "found", "timeoutSec": 600 }]
        } } } }
        """
      And I have run `svc api start`
      When I run `health`
      Then the exit code is 1

  Rule: A server that expects a terminal still starts

    Scenario: Its input stays open
      Given a service "watcher" that runs `exec node -e 'process.stdin.on("end", process.exit).resume(); setTimeout(() => require("net").createServer().listen(process.env.PORT, "127.0.0.1"), 50)'`
      When I run `svc watcher start`
      Then the exit code is 0

    Scenario Outline: A line that <program> would keep in its buffer is seen
      Given the service "quiet" has `"command": "<command>", "probes": { "ready": [{ "kind": "log", "pattern": "^ready" }] }`
      When I run `svc quiet start`
      Then the exit code is 0

      @needs-python
      Examples:
        | program | command                                                           |
        | Python  | python3 -c 'import time; print(\\"ready\\"); time.sleep(600)' |

      @needs-linux @needs-perl
      Examples:
        | program | command                                   |
        | Perl    | perl -e 'print qq(ready\\\\n); sleep 600' |

      @needs-linux
      Examples:
        | program | command                               |
        | grep    | (echo ready; sleep 600) \| grep ready |
