@network
Feature: Dial a usual port
  Most code reads no variable, and dials the port that it always has. In the `routed` and `private` network modes that
  port leads to the server of the caller's own slot.

  Background:
    Given a service "api" that runs `exec serve "api-$NIX_ENV"`
    And a task "task.ci" that runs `get {{base api}}`
    And the task "task.ci" requires "api"

  Scenario Outline: Two slots dial one port at the same moment, and each reaches its own server: <mode>
    Given the declaration has `"slots": { "network": "<mode>" }`
    And a task "task.ci" that runs `mark "in-$NIX_ENV"; await in-1 in-2; get {{base api}}; mark "done-$NIX_ENV"; await done-1 done-2`
    When I start `NIX_ENV=1 ci` in the background as "one"
    And I run `NIX_ENV=2 ci`
    Then stdout is "hello from api-2"
    And stderr matches `^INFO: [^\n]*<mode> network`
    And the summary has:
      | network | <mode> |
    When the background command "one" ends
    Then stdout is "hello from api-1"
    And nothing is left running
    And port {{base api}} is free

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario Outline: Every kind of command reaches its slot's server: <mode>
    Given the variable NIXFIED_NETWORK is "<mode>"
    And a service "web" that runs `get {{base api}} > "$STATE_DIR/seen"; exec serve web`
    And the service "web" has `"needs": ["api"], "ops": { "ask": { "command": "get {{base api}}" } }`
    And the service "web" has `"probes": { "health": [{ "kind": "tcp" }, { "kind": "exec", "command": "get {{base api}} | grep api-", "timeoutSec": 600 }] }`
    And I have run `svc web start`
    And I have run `health`
    When I run `exec -- bash -c 'cat "$STATE_DIR/seen"; env -i PATH="$PATH" get {{base api}}; svc web ask; nixfied ci'`
    Then stdout matches `^(hello from api-0\n){4}$`
    And a GET of "http://127.0.0.1:{{port api}}" gives 200 with "api-0"
    When I run `ci --ephemeral`
    Then stdout is "hello from api-9"
    When I run `ci --fresh-data`
    Then stdout is "hello from api-9"
    When I start `NIX_ENV=1 dev` in the background
    And the background command prints "all services are ready"
    And I run `NIX_ENV=1 exec -- bash -c 'cat "$STATE_DIR/seen"'`
    Then stdout is "hello from api-1"
    When I run `check-ports`
    Then the exit code is 0

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  @needs-bash-4
  Scenario Outline: A test slot that a task opens has addresses of its own: <mode>
    Given the declaration has `"slots": { "network": "<mode>" }`
    And a task "task.suite" that runs:
      """
      coproc nixfied open-slot --json
      read -r description <&"${COPROC[0]}"
      context=$(node -p 'JSON.parse(process.argv[1]).variables.NIXFIED_CONTEXT' "$description")
      NIXFIED_CONTEXT=$context svc api start
      NIXFIED_CONTEXT=$context nixfied ci
      get {{port api dev 9}}
      get {{base api}}
      exec {COPROC[1]}>&-; wait
      """
    And the task "task.suite" requires "api"
    When I run `suite`
    Then stdout is:
      """
      hello from api-9
      hello from api-9
      hello from api-0
      """

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario Outline: Cells that dial a usual port are apart: <mode>, <observer>
    Given a task "task.ci" that runs `get {{base api}} | grep "api-$NIX_ENV"`
    And a service "api" that runs `exec node -e 'http.createServer((q, r) => r.end("api-" + process.env.NIX_ENV)).listen(process.env.PORT)'`
    When I run `NIXFIED_NETWORK=<mode> test-isolation --envs dev --slots 1,2,3 --observer <observer> --json`
    Then there is no violation

    Examples:
      | mode   | observer |
      | routed | sampling |

    @needs-strace
    Examples:
      | mode   | observer |
      | routed | strace   |

    @needs-private-network @needs-strace
    Examples:
      | mode    | observer |
      | private | sampling |
      | private | strace   |

  @needs-ipv6
  Scenario Outline: usualPorts replaces the base port, on both loopback addresses: <mode>
    Given the declaration has `"usualPorts": { "api": [{{base one}}, {{base two}}] }`
    And a task "task.ci" that runs `get {{base one}}; get {{base two}} ::1; get {{base api}}`
    When I run `NIXFIED_NETWORK=<mode> ci`
    Then stdout is:
      """
      hello from api-0
      hello from api-0
      no answer: ECONNREFUSED
      """

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario Outline: Connections pass whole: half-closed, 500 at once, and large: <mode>
    Given a service "api" that runs `exec node -e 'net.createServer({ allowHalfOpen: true }, (s) => { let n = 0; s.on("data", (d) => (n += d.length)).on("end", () => s.end(String(n))).on("error", () => {}) }).listen(process.env.PORT, "127.0.0.1", 1000)'`
    And a file "count.mjs" with:
      """
      import { connect } from "node:net";
      import { text } from "node:stream/consumers";
      const count = (bytes) => text(connect({ host: "127.0.0.1", port: process.argv[2], allowHalfOpen: true }).end(Buffer.alloc(bytes)));
      const sizes = [50_000_000, ...Array(500).keys()];
      console.log((await Promise.all(sizes.map(count))).filter((answer, at) => answer === `${sizes[at]}`).length);
      """
    And a task "task.ci" that runs `node count.mjs {{base api}}`
    And I have run `NIXFIED_NETWORK=<mode> svc api start`
    When I run `NIXFIED_NETWORK=<mode> ci`
    Then stdout is "501"
    When I run the shell command `node count.mjs {{port api}}`
    Then stdout is "501"

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario Outline: A usual port leads to an external server too: <mode>
    Given a stranger listens on port {{base far}}
    And the service "api" has `"sources": { "theirs": { "external": { "host": "localhost", "port": {{base far}} } } }`
    And a task "task.ci" that runs `get {{base api}}; get "$API_PORT"`
    When I run `NIXFIED_NETWORK=<mode> ci`
    Then stdout matches `^(hello from stranger\n){2}$`

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  @needs-redis
  Scenario Outline: A usual port leads to a preset that was started in another mode, or in a container: <mode>, <source>
    Given the service "redis" has `"settings": { "password": "" }`
    And a task "task.set" that runs `redis-cli -p {{base redis}} set a 42; redis-cli -p "$REDIS_PORT" get a`
    And the task "task.set" requires "redis"
    And <given>
    And I have run `NIXFIED_NETWORK=<started> svc redis start`
    When I run `NIXFIED_NETWORK=<mode> set`
    Then stdout matches `^OK\n42\n$`
    And I have run `health --service redis`
    And I have run `svc redis stop`
    And I have run `svc redis reset`

    Examples:
      | mode   | started | source    | given            |
      | routed | shared  | installed | an empty project |

    @needs-private-network
    Examples:
      | mode    | started | source    | given            |
      | private | shared  | installed | an empty project |
      | routed  | private | installed | an empty project |

  @needs-redis @needs-docker @needs-testcontainers
  Scenario Outline: A usual port leads to a container: <mode>
    Given an image of the installed "redis" as "image"
    And the service "redis" has `"settings": { "password": "" }, "sources": { "box": { "image": "{{image}}" } }`
    And a task "task.set" that runs `redis-cli -p {{base redis}} set a 42; svc redis health >&2; redis-cli -p "$REDIS_PORT" get a`
    And the task "task.set" requires "redis"
    When I run `NIXFIED_NETWORK=<mode> set --fresh-data`
    Then stdout matches `^OK\n42\n$`

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario: A command that was started in shared mode is not taken for a routed one
    Given I have run `svc api start`
    When I run `NIXFIED_NETWORK=routed ci`
    Then the exit code is 3
    And an ERROR line names "NIXFIED_NETWORK=routed nixfied svc api restart"
    Given I have run `NIXFIED_NETWORK=routed svc api restart`
    When I run `NIXFIED_NETWORK=routed ci`
    Then stdout is "hello from api-0"

  Scenario Outline: A fault in the request is named: <named>
    Given the declaration has `<declared>`
    When I run `NIXFIED_NETWORK=<mode> ci`
    Then the exit code is 2
    And an ERROR line names "<named>"

    Examples:
      | mode   | declared                                                              | named                  |
      | privat | "env": {}                                                             | did you mean           |
      |        | "usualPorts": { "apy": [80] }                                         | usualPorts.apy         |
      |        | "ports": { "web": 9000 }, "usualPorts": { "api": [9000] }             | a usual port of        |
      |        | "ports": { "web": 9000 }, "usualPorts": { "api": [9012] }             | (dev, slot 2)          |

  Scenario Outline: The usual port of every service leads to that service: <mode>
    Given the services:
      | service | needs |
      | web     | mail  |
    And a task "task.ci" that runs `echo $(get {{base api}}; get {{base web}}; get {{base mail}})`
    And the task "task.ci" requires "api" and "web"
    When I run `NIXFIED_NETWORK=<mode> ci`
    Then stdout is "hello from api-0 hello from web hello from mail"

    Examples:
      | mode   |
      | routed |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Rule: In shared mode a usual port leads to whatever is there

    Scenario: A stranger there gives one warning, which isolation.allow.ports silences
      Given a stranger listens on port {{base api}}
      When I run `ci`
      Then stdout is "hello from stranger"
      And stderr matches `^WARN: [^\n]*{{base api}}[^\n]*slots\.network[^\n]*\nOK: [^\n]*\n$`
      And the summary has:
        | network | shared |
      When I run `validate-env --json`
      Then the check "network" warns, naming "shared", "slots.network" and "{{base api}}"
      When I run `open-slot`
      Then a WARN line names "{{base api}}", "would reach" and "slots.network"
      When I run `test-isolation --envs dev --slots 1 --observer sampling`
      Then a WARN line names "{{base api}}" and "slots.network"
      Given the declaration has `"isolation": { "allow": { "ports": [{{base api}}] } }`
      When I run `ci`
      Then there is no WARN line

    Scenario: Only a service that the run requires gives the warning, and exec counts every service as required
      Given a service "web"
      And a stranger listens on port {{base web}}
      When I run `ci`
      Then there is no WARN line
      When I run `exec -- true`
      Then a WARN line names "{{base web}}"

  Rule: In routed mode one relay holds the port for every slot and project

    Background:
      Given the declaration has `"slots": { "network": "routed" }`

    Scenario: A stranger on the port stops the run before any task starts
      Given a stranger listens on port {{base api}}
      And a workflow "workflow.check" with the units:
        | unit  | services |
        | first |          |
        | test  | api      |
      When I run `check`
      Then the exit code is 3
      And an ERROR line names "{{base api}}", "pid {{pid stranger}}" and "private"
      And no task ran
      When I run `exec -- get {{base api}}`
      Then the exit code is 3
      When I run `test-isolation`
      Then the exit code is 3
      When I run `check --only first`
      Then the exit code is 0
      And a WARN line names "{{base api}}"
      And the stranger saw no connection

    Scenario: It hangs up on any other caller, and on a slot whose server is not up
      Given I have run `svc api start`
      When I run the shell command `get {{base api}}; NIX_ENV=1 nixfied exec -- get {{base api}}`
      Then stdout matches `^(no answer: (ECONNRESET|EPIPE)\n){2}$`

    Scenario: It outlives the run that started it while another project needs it, and goes with the last
      Given a task "task.ci" that runs `mark "in-$NIX_ENV"; await "go-$NIX_ENV"; get {{base api}}`
      And I have run the shell command `mkdir {{tmp}}/other; sed 's/"spec"/"other"/' nixfied.config.json > {{tmp}}/other/nixfied.config.json`
      When I start `NIX_ENV=1 ci` in the background as "first"
      And I wait for the mark "in-1"
      And I start `NIXFIED_STATE_DIR={{tmp}}/state NIX_ENV=2 ci --project {{tmp}}/other` in the background as "second"
      And I wait for the mark "in-2"
      And I send SIGKILL to the background command "first"
      And the shell command `get {{port api dev 1}} | grep ECONNREFUSED` succeeds eventually
      And I set the mark "go-2"
      And the background command "second" ends
      Then stdout is "hello from api-2"
      And port {{base api}} is free

    Scenario: When it is killed, the run says so and goes on
      Given a task "task.ci" that runs `mark in; await go; until get {{base api}} | grep hello; do :; done`
      When I start `ci` in the background
      And I wait for the mark "in"
      And I send SIGKILL to what listens on port {{base api}}
      And I set the mark "go"
      And the background command ends
      Then stdout is "hello from api-0"
      And a WARN line names "relay" and "killed"

    Scenario: A test runner's own connections reach the slot that it opened
      Given a file "runner.cjs" with:
        """
        const { spawn, execFileSync } = require("node:child_process");
        const holder = spawn("nixfied", ["open-slot", "--json"]);
        holder.stdout.once("data", async (line) => {
          execFileSync("nixfied", ["svc", "api", "start"], { env: { ...process.env, ...JSON.parse(line).variables } });
          process.stdout.write(await (await fetch("http://127.0.0.1:{{base api}}")).text());
          holder.stdin.end();
        });
        """
      And a task "task.ci" that runs `node runner.cjs`
      When I run `ci`
      Then stdout is "hello from api-9"

    Scenario: A service that listens on its usual port is told of the ways out
      Given a service "api" that runs `exec serve api --port {{base api}}`
      And the service "api" has `"readyTimeoutSec": 1, "probes": { "ready": [{ "kind": "tcp" }] }`
      When I run `ci` until it prints "listens on its usual port" and "private"
      Then the exit code is 1
