@isolation
Feature: Find what slots share
  A violation names the cell, the unit, the process, the port or path, and what to use in its place.

  Background:
    Given the declaration has `"ports": { "api": {{base api}} }, "isolation": { "envs": ["dev"], "slots": [8, 9] }`

  Scenario: A stranger holds a cell's port
    Given a task "task.ci" that runs `mark "ran-$NIX_ENV"`
    And a stranger listens on port {{port api dev 9}}
    When I run `test-isolation --json`
    Then the kinds of violation are "foreign-listener"
    And a foreign-listener violation in slot 9 names "{{port api dev 9}}" and "pid {{pid stranger}}"
    And the mark "ran-9" is not set
    And the stranger is still running

  Scenario: A cell's port that is shared on purpose may be held
    Given a task "task.ci" that runs `mark ran`
    And the declaration has `"isolation": { "slots": [9], "allow": { "ports": [{{port api dev 9}}] } }`
    And a stranger listens on port {{port api dev 9}}
    When I run `test-isolation --json`
    Then there is no violation
    And the mark "ran" is set

  Scenario: A stranger takes a cell's port while it runs
    Given a task "task.ci" that runs `mark "in-$NIX_ENV"; await go`
    When I start `test-isolation --json` in the background
    And I wait for the marks "in-8" and "in-9"
    And a stranger listens on port {{port api dev 8}}
    And I set the mark "go"
    And the background command ends
    Then a foreign-listener violation in slot 8 names "{{port api dev 8}}" and "pid {{pid stranger}}"

  Scenario Outline: A server listens on the base port, under <observer>
    Given a task "task.ci" that runs `node -e 'require("net").createServer().listen({{base api}}, "127.0.0.1", process.exit)'`
    When I run `test-isolation --json --observer <observer>`
    Then an unplanned-listener violation in slot 8 names "task.ci", "{{base api}}" and "$API_PORT"
    And an unplanned-listener violation in slot 9 names "task.ci", "{{base api}}" and "$API_PORT"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario Outline: A client has slot 0's address in it, under <observer>
    Given a task "task.ci" that runs `(exec 3<>/dev/tcp/127.0.0.1/{{port api}}; read -r <&3) || true`
    When I run `test-isolation --json --observer <observer>`
    Then the kinds of violation are "foreign-connection"
    And a foreign-connection violation in slot 8 names "task.ci", "bash", "{{port api}}", "slot 0 (dev)" and "$API_PORT"
    And a foreign-connection violation in slot 9 names "task.ci", "bash", "{{port api}}", "slot 0 (dev)" and "$API_PORT"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  @needs-strace
  Scenario: strace sees a write that lasts a moment, by any way to the file
    Given I have run the shell command `ln -s {{tmp}} scratch`
    And a task "task.ci" that runs:
      """
      echo x > "scratch/é \"odd\" >name"
      echo x > "$TMPDIR/next"; cd scratch; mv "$TMPDIR/next" moved
      """
    When I run `test-isolation --json --observer strace`
    Then the kinds of violation are "shared-write"
    And a shared-write violation in slot 8 names "task.ci", "bash", "{{tmp}}/é \"odd\" >name" and "dev-9"
    And a shared-write violation in slot 9 names "mv" and "{{tmp}}/moved"

  @needs-strace
  Scenario: A cell that takes another's port is named in both, and causes come before their effects
    Given a task "task.ci" that runs:
      """
      listen() { node -e 'net.createServer().listen(process.argv[1], "127.0.0.1", process.exit)' "$1"; }
      if [ "$NIX_ENV" = 8 ]; then exit 1; fi
      listen {{port api dev 8}}; listen {{base debug}}
      touch {{project}}/{e,d,c,b,a}
      """
    When I run `test-isolation --json --observer strace`
    Then a foreign-listener violation in slot 8 names "{{port api dev 8}}" and "held by cell dev-9"
    And an unplanned-listener violation in slot 9 names "listened on port {{port api dev 8}}", "slot 8 (dev)" and "$API_PORT"
    And an unplanned-listener violation in slot 9 names "{{base debug}}", "outside the port plan" and "port 0"
    And a source-mutation violation in slot 9 names "{{project}}/a, {{project}}/b, {{project}}/c and 2 more"
    And the JSON has:
      | violations[*].kind         | ["foreign-listener", "unplanned-listener", "unplanned-listener", "source-mutation", "cell-failed"] |
      | violations[3].paths.length | 5                                                                                                  |

  @needs-strace
  Scenario: A lock file that one cell makes and another finds is shared, but not one that both find
    Given a file "{{tmp}}/old.lock" with "held"
    And a task "task.ci" that runs `node -e 'for (const name of ["old", "new"]) fs.open("{{tmp}}/" + name + ".lock", "wx", () => {})'`
    When I run `test-isolation --json --observer strace`
    Then the JSON has:
      | violations[*].kind  | ["shared-write", "shared-write"]             |
      | violations[*].paths | [["{{tmp}}/new.lock"], ["{{tmp}}/new.lock"]] |

  Scenario Outline: Cells use a server that the project never declared, under <observer>
    Given a stranger listens on port {{base other}}
    And a file "lib/queue.js" with:
      """
      // The address of the queue.
      require("net").connect({{base other}}, "127.0.0.1", () => console.log("connected"));
      """
    And the service "worker" has `"command": "exec node lib/queue.js", "probes": { "ready": [{ "kind": "log", "pattern": "connected" }] }`
    And a task "task.ci" that runs `true`
    And the task "task.ci" requires "worker"
    And the declaration has `"isolation": { "allow": { "ports": [7] } }`
    When I run `test-isolation --json --observer <observer>`
    Then the kinds of violation are "shared-endpoint"
    And a shared-endpoint violation in slot 8 names "service \"worker\"", "node queue.js", "pid {{pid stranger}}", "dev-9" and "lib/queue.js:2"
    And a shared-endpoint violation names "\"isolation\": { \"allow\": { \"ports\": [7, {{base other}}] } }"
    Given the declaration has `"isolation": { "allow": { "ports": [7, {{base other}}] } }`
    When I run `test-isolation --json --observer <observer>`
    Then there is no violation

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario: Sampling finds or warns of a server that got brief connections
    Given a stranger listens on port {{base other}}
    And a file "ping.sh" with ": </dev/tcp/127.0.0.1/{{base other}}"
    And a task "task.ci" that runs `bash ping.sh`
    When I run `test-isolation --observer sampling`
    Then stderr matches `^(WARN|ERROR): .*ping\.sh:1`

  @needs-strace
  Scenario: The system's sockets, a proxy and a dead port are no violation, and a container engine is a warning
    Given a stranger listens on port {{base proxy}}
    And I start the shell command `exec node -e 'for (const name of ["agent", "docker.sock"]) net.createServer((socket) => socket.end()).listen("{{tmp}}/" + name, () => console.log(name))'` in the background
    And the background command prints "agent" and "docker.sock"
    And a task "task.ci" that runs:
      """
      node -e 'for (const name of ["agent", "docker.sock"]) net.connect("{{tmp}}/" + name).resume()'
      get {{base proxy}}; get {{base dead}}
      """
    When I run `SSH_AUTH_SOCK={{tmp}}/agent HTTP_PROXY=127.0.0.1:{{base proxy}} test-isolation --json --observer strace`
    Then there is no violation
    And a WARN line names "container engine" and "{{tmp}}/docker.sock"
    And an INFO line names "not observed", "{{base dead}}" and "nothing listened"
    When I send SIGTERM to the background command
    And the background command ends

  @needs-strace
  Scenario: A file that one cell writes and another reads is shared
    Given I run the shell command `mktemp -u /tmp/nixfied-spec-XXXXXX`
    And I remember stdout as "file"
    And a task "task.ci" that runs `if [ "$NIX_ENV" = 8 ]; then echo x > {{file}}; mark written; else await written; cat {{project}}/notes.txt {{file}}; fi`
    And a file "notes.txt" with "read first"
    And the declaration has `"isolation": { "allow": { "paths": ["{{tmp}}/../tools"] } }`
    When I run the shell command `trap 'rm {{file}}' EXIT; nixfied test-isolation --json --observer strace`
    Then a shared-write violation in slot 8 names "{{file}}" and "dev-9"

  Scenario Outline: A port that the test picks at random is no violation, under <observer>
    Given a service "hook" that runs `exec node -e 'net.createServer().listen({{base other}} + (process.env.NIX_ENV * 7) % 10, "127.0.0.1"); net.createServer().listen(process.env.PORT)'`
    And a task "task.ci" that runs `true`
    And the task "task.ci" requires "hook"
    When I run `test-isolation --json --observer <observer>`
    Then there is no violation

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario Outline: What only the <mode> network keeps apart is listed, under <observer>
    Given a service "api" that runs `exec serve "api-$NIX_ENV" --port <port>`
    And the service "worker" has `"needs": ["api"], "probes": { "ready": [{ "kind": "log", "pattern": "hello" }] }`
    And the service "worker" has `"command": "exec 3<>/dev/tcp/127.0.0.1/{{base api}}; printf 'GET / HTTP/1.1\\r\\nHost: api\\r\\n\\r\\n' >&3; cat <&3"`
    And a task "task.ci" that runs `true`
    And the task "task.ci" requires "worker"
    When I run `test-isolation --json --network <mode> --observer <observer>`
    Then there is no violation
    And the JSON has:
      | network           | <mode>             |
      | contained[*].kind | <kinds>            |
      | contained[0].port | {{base api}}       |
      | contained[0].cells | ["dev-8", "dev-9"] |
    And an INFO line names "kept apart only by the <mode> network" and "{{base api}}"

    Examples:
      | mode   | observer | port    | kinds                  |
      | routed | sampling | "$PORT" | ["foreign-connection"] |

    @needs-private-network
    Examples:
      | mode    | observer | port         | kinds                                        |
      | private | sampling | {{base api}} | ["unplanned-listener", "foreign-connection"] |

    @needs-private-network @needs-strace
    Examples:
      | mode    | observer | port         | kinds                                        |
      | private | strace   | {{base api}} | ["unplanned-listener", "foreign-connection"] |

  Scenario: Sampling warns of a fixed temporary file that it did not see being written
    Given I have run the shell command `mktemp /tmp/nixfied-spec-XXXXXX > {{tmp}}/name; echo "chmod 400 $(cat {{tmp}}/name)" > build.sh`
    And a task "task.ci" that runs `bash build.sh`
    When I run the shell command `trap 'rm "$(cat {{tmp}}/name)"' EXIT; nixfied test-isolation --observer sampling --slots 9`
    Then a WARN line names "build.sh" and "/tmp/nixfied-spec-"

  Scenario Outline: A task deletes a file of the checkout, under <observer>
    Given a file "notes.txt" with "mine"
    And a task "task.ci" that runs `rm -f {{project}}/notes.txt`
    When I run `test-isolation --json --observer <observer>`
    Then the kinds of violation are "source-mutation"
    And a source-mutation violation names "task.ci" and "{{project}}/notes.txt"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  @needs-redis
  Scenario: Data gets from one cell's Redis into another's
    Given the preset service "redis"
    And the declaration has `"isolation": { "allow": { "ports": [{{port redis dev 8}}], "paths": ["{{tmp}}"] } }`
    And a task "task.ci" that runs:
      """
      if [ "$NIX_ENV" = 8 ]; then echo "$REDIS_PASSWORD" > {{tmp}}/password; mark shared; exit; fi
      await shared
      redis-cli -p "$REDIS_PORT" config set masterauth "$(cat {{tmp}}/password)"
      REDISCLI_AUTH=$(cat {{tmp}}/password) redis-cli -p {{port redis dev 8}} config set repl-diskless-sync-delay 0
      redis-cli -p "$REDIS_PORT" replicaof 127.0.0.1 {{port redis dev 8}}
      until redis-cli -p "$REDIS_PORT" info | grep master_link_status:up; do sleep 0.05; done
      """
    And the task "task.ci" requires "redis"
    When I run `test-isolation --json`
    Then the kinds of violation are "data-leak"
    And a data-leak violation in slot 9 names "redis" and "dev-8"

  Scenario: A process that is left behind is a violation, unless the task declares it
    Given a task "task.ci" that runs `sleep 600 &`
    When I run `test-isolation --json`
    Then a leaked-process violation in slot 9 names "task.ci", "sleep" and "leavesDaemons"
    Given the task "task.ci" has `"leavesDaemons": true`
    When I run `test-isolation --json`
    Then there is no violation
    And nothing is left running

  Scenario: A service that does not come up fails its cell
    Given a service "api" that runs `echo "no licence"; exit 7`
    And a task "task.ci" that runs `true`
    And the task "task.ci" requires "api"
    When I run `test-isolation --json`
    Then a cell-failed violation names "task.ci", "api" and "code 7"
    And stderr contains "no licence"

  Scenario: validate-env is applied to each cell
    Given a task "task.ci" that runs `true`
    And a file ".env" with "API_URL=http://localhost:{{port api}}"
    When I run `test-isolation --json`
    Then a cell-failed violation in slot 8 names ".env", "API_URL" and "API_PORT"

  Scenario: The same fault in every cell is printed once
    Given a task "task.ci" that runs `echo "the cause"; exit 4`
    When I run the shell command `nixfied test-isolation --slots 7,8,9 2>&1 | grep -e '^ERROR: cell-failed' -e 'also in' -e 'the cause'`
    Then stdout is:
      """
      ERROR: cell-failed in cell dev-7: unit "task.ci" failed with exit code 4
      ERROR:     | the cause
      ERROR:   also in: dev-8, dev-9
      """

  Scenario Outline: What is no leak raises no alarm, under <observer>
    Given the declaration has `"isolation": { "allow": { "ports": [{{base api}}], "paths": ["~/shared"] } }`
    And a stranger listens on port {{base api}}
    And a file "{{tmp}}/read-only.db" with "rows"
    And a service "api" that runs `exec serve "api-$NIX_ENV"`
    And a task "task.ci" that runs:
      """
      svc api start
      mkdir -p ~/.cache ~/shared {{tmp}}/outputs
      exec 3>>~/.cache/tool 4>>~/shared/log 5>{{tmp}}/outputs/$NIX_ENV 6>/dev/null 7<>{{tmp}}/read-only.db
      exec 8<>/dev/tcp/127.0.0.1/{{base api}} 9<>/dev/tcp/127.0.0.1/$API_PORT
      node -e '
        const first = require("net").createServer().listen(0, "127.0.0.1", () => {
          const { port } = first.address();
          first.close(() => first.listen(port, "127.0.0.1", process.exit));
        });'
      """
    When I run the shell command `HOME={{tmp}} nixfied test-isolation --json --observer <observer> 2>test.log`
    Then there is no violation

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario: Tripwires keep off a leased slot, and give way to a run that wants theirs
    Given a service "api"
    And a task "task.ci" that runs `mark "in-$NIX_ENV"; await go`
    And a task "task.use" that runs `true`
    And the task "task.use" requires "api"
    And I have run `NIX_ENV=auto ports`
    When I start `test-isolation --json --observer sampling` in the background
    And I wait for the marks "in-8" and "in-9"
    Then port {{port api dev 0}} is free
    And port {{port api dev 1}} is open
    And I have run `NIX_ENV=1 check-ports`
    And I have run `NIX_ENV=1 use`
    And I have run `PROJECT_ENV=test NIX_ENV=1 svc api start`
    When I set the mark "go"
    And the background command ends
    Then there is no violation
    And a WARN line names "tripwire" and "{{port api dev 1}}"

  Scenario: Each entry of isolation.allow.paths counts, also one that is relative to the checkout
    Given a task "task.ci" that runs `echo x >> {{project}}/shared/log; echo x >> {{tmp}}/log`
    And a file "shared/log" with "first"
    And the declaration has `"isolation": { "allow": { "paths": ["{{tmp}}/log", "shared"] } }`
    When I run `test-isolation --json`
    Then there is no violation
