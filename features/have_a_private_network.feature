@network @needs-private-network
Feature: Have a private network
  In `private` mode a slot has a network of its own, shared by all its runs and services, and gone with the last.

  Background:
    Given the declaration has `"slots": { "network": "private" }`
    And a service "api" that runs `exec serve "api-$NIX_ENV"`
    And a task "task.ci" that runs `get {{base api}}`
    And the task "task.ci" requires "api"

  @needs-redis
  Scenario: The developer's own Redis on the usual port is no obstacle, and keeps its keys
    Given the service "redis" has `"settings": { "password": "" }`
    And a task "task.flush" that runs `redis-cli -p {{base redis}} flushall; redis-cli -h redis -p {{base redis}} config get port`
    And the task "task.flush" requires "redis"
    And I start the shell command `exec redis-server --bind 127.0.0.1 --port {{base redis}} --save ''` in the background
    And the background command prints "Ready to accept"
    And I have run the shell command `redis-cli -p {{base redis}} set precious 42`
    When I run `flush`
    Then stdout contains "OK" and "{{port redis}}"
    And there is no WARN line
    When I run the shell command `redis-cli -p {{base redis}} get precious`
    Then stdout is "42"

  Scenario Outline: A service may listen on <which>; both answer inside, and the slot's port outside
    Given a stranger listens on port {{base api}}
    And a service "api" that runs `exec serve api --port <port>`
    And I have run `svc api start`
    When I run `exec -- bash -c 'get {{base api}}; get "$API_PORT"; get {{base api}} api'`
    Then stdout matches `^(hello from api\n){3}$`
    And a GET of "http://127.0.0.1:{{port api}}" gives 200 with "hello from api"
    And I have run `NIXFIED_NETWORK=shared health`
    And I have run `validate-env`
    And the stranger saw no connection
    Given I have run `svc api stop`
    Then port {{port api}} is free
    And nothing is left running

    Examples:
      | which           | port         |
      | its usual port  | {{base api}} |
      | its slot's port | $PORT        |

  Scenario: health fails once the service has stopped listening
    Given a service "api" that runs `serve api --port {{base api}} || sleep 600`
    And I have run `svc api start`
    When I send SIGKILL to the process "api"
    And I run `health` until it exits with 1
    Then the output contains "connection refused"

  Scenario: A task that listens on a port of the slot is reached from outside
    Given the declaration has `"ports": { "web": {{base web}} }`
    And a task "task.dev" that runs `serve web --port {{base web}}`
    When I start `dev` in the background
    And the background command prints "web is listening"
    Then a GET of "http://127.0.0.1:{{port web}}" gives 200 with "hello from web"

  Scenario: A command keeps its user, folder and variables, has no capabilities, and may listen on any port
    Given a task "task.ci" that runs:
      """
      node -e 'net.createServer().listen(80, () => dns.lookup("localhost", { family: 4, hints: dns.ADDRCONFIG }, (error, address) => process.exit(+(address !== "127.0.0.1"))))'
      echo "$(id -u) $(pwd -P) ${OLDPWD-none} $(grep -c '^Cap\(Eff\|Prm\|Amb\):\s*0*$' /proc/self/status)"
      """
    When I run the shell command `test "$(nixfied ci)" = "$(id -u) {{project}} none 3"`
    Then the exit code is 0

  Scenario: The rest of the machine's loopback is out of reach, but for allowed ports and a named proxy
    Given a stranger listens on port {{base other}}
    And a task "task.ci" that runs `get {{base other}} | grep hello || { get {{base other}}; false; }`
    When I run `ci`
    Then stdout is "no answer: ECONNREFUSED"
    And a WARN line names "private" and "isolation.allow.ports"
    And the stranger saw no connection
    When I run `https_proxy=http://localhost:{{base other}} ci`
    Then stdout is "hello from stranger"
    Given the declaration has `"isolation": { "allow": { "ports": [{{base other}}] } }`
    When I run `ci`
    Then stdout is "hello from stranger"

  Scenario: A failure that the network mode may have caused gets a hint for that mode
    Given a workflow "workflow.check" with the units:
      | unit | command                               |
      | a    | echo 'Cannot change ownership'; false |
      | b    | echo 'no port from docker'; false     |
      | c    | echo 'Could not resolve host'; false  |
      | d    | echo 'Address already in use'; false  |
    And the workflow "workflow.check" has `"execution": { "failFast": false }`
    When I run `check`
    Then a WARN line names "private", "task.a" and "no capabilities"
    And a WARN line names "private", "task.b" and "containers"
    And a WARN line names "private", "task.c" and "pasta"
    And stderr does not contain "shares the machine's ports"
    When I run `NIXFIED_NETWORK=routed check`
    Then a WARN line names "routed", "task.d" and "shares the machine's ports"
    And stderr does not contain "no capabilities"

  Scenario: Many like units, which a kept shell starts, are inside too
    Given a stranger listens on port {{base api}}
    And I have run the shell script:
      """
      node -e 'const declaration = require("./nixfied.config.json");
        declaration.tasks["task.ci"].command = "(: <>/dev/tcp/127.0.0.1/{{base api}})";
        declaration.workflows = { "workflow.many": { units: Object.fromEntries(Array.from(Array(20), (_, n) => [n, { taskId: "task.ci" }])) } };
        fs.writeFileSync("nixfied.config.json", JSON.stringify(declaration))'
      """
    When I run `many`
    Then the exit code is 0
    And the stranger saw no connection

  Scenario Outline: A preset works inside, also when a task starts it: <preset>
    Given the preset service "<preset>"
    And a task "task.ci" that runs `svc <preset> start; svc <preset> health; nixfied inner; nixfied inner --ephemeral`
    And a task "task.inner" that runs `<client>`
    And the task "task.inner" requires "<preset>"
    When I run `ci`
    Then the exit code is 0

    @needs-postgres
    Examples:
      | preset   | client                                                  |
      | postgres | psql -h postgres -p {{base postgres}} -Atc 'select 1'   |

    @needs-mysql
    Examples:
      | preset | client                                                   |
      | mysql  | mariadb -h mysql -P {{base mysql}} -u root -e 'select 1' |

    @needs-nginx
    Examples:
      | preset | client                                |
      | nginx  | get {{base nginx}} nginx \| grep -v no.answer |

  @needs-mysql @needs-ipv6
  Scenario: A server that can listen on both ports is reached with no relay, by many clients and on IPv6 too
    Given the preset service "mysql"
    And a task "task.ci" that runs:
      """
      ask() { mariadb -u root -P {{base mysql}} -Nh "$1" -e "$2"; }
      for n in 1 2 3; do ask 127.0.0.1 "do get_lock('n$n', 0), sleep(600)" & done
      until test "$(ask 127.0.0.1 "select count(*) from information_schema.processlist where info like 'do%'")" = 3; do :; done
      ask ::1 'select @@extra_port'
      """
    And the task "task.ci" requires "mysql"
    When I run `ci`
    Then stdout is "{{base mysql}}"

  Scenario: Cells may all listen on one fixed port
    Given a service "api" that runs `exec node -e 'http.createServer((q, r) => r.end("api-" + process.env.NIX_ENV)).listen({{base api}})'`
    And a task "task.ci" that runs `get {{base api}} | grep "api-$NIX_ENV"`
    And a file ".env" with "API_URL=http://localhost:{{base api}}"
    And a stranger listens on port {{base api}}
    When I run `test-isolation --envs dev --slots 1,2 --json`
    Then there is no violation
    And the stranger saw no connection

  Scenario: When the process that holds the network is killed, its runs fail with the cause, and other slots go on
    Given a task "task.ci" that runs `mark "in-$NIX_ENV"; await "go-$NIX_ENV"; get {{base api}}`
    When I start `NIX_ENV=1 ci` in the background as "one"
    And I start `NIX_ENV=2 ci` in the background as "two"
    And I wait for the marks "in-1" and "in-2"
    And I send SIGKILL to what listens on port {{port api dev 1}}
    And the background command "one" ends
    Then the exit code is 1
    And an ERROR line names "private network was lost"
    When I set the mark "go-2"
    And the background command "two" ends
    Then stdout is "hello from api-2"
    And nothing is left running
    Given I set the mark "go-1"
    When I run `NIX_ENV=1 ci`
    Then stdout is "hello from api-1"

  Scenario: The network goes when its last run is killed
    Given a task "task.ci" that runs `mark in; sleep 600`
    When I start `ci` in the background
    And I wait for the mark "in"
    And I send SIGKILL to the background command
    Then nothing is left running

  Scenario: Where the machine refuses namespaces, private exits 3 with the remedy, and auto is routed
    Given a file "refusing" with:
      """
      echo 0 > /proc/sys/user/max_user_namespaces
      exec "$@"
      """
    When I run the shell command `unshare --map-root-user sh refusing nixfied ci`
    Then the exit code is 3
    And an ERROR line names "refuses user namespaces" and "sysctl -w user.max_user_namespaces"
    And an ERROR line names "routed"
    When I run the shell command `NIXFIED_NETWORK=auto unshare --map-root-user sh refusing nixfied validate-env`
    Then stdout matches `network: routed, because NIXFIED_NETWORK is "auto"; for private, this machine refuses`

  Scenario: Every allowed port is reached, but never one that is a usual port
    Given a stranger listens on port {{base api}}
    And a stranger listens on port {{base other}}
    And the declaration has `"isolation": { "allow": { "ports": [{{base api}}, {{base unused}}, {{base other}}] } }`
    And a task "task.ci" that runs `echo $(get {{base api}}; get {{base other}})`
    When I run `ci`
    Then stdout is "hello from api-0 hello from stranger"

  @needs-nft
  Scenario: With nft, Linux itself leads a usual port to the server
    Given a service "direct" that runs `exec node -e 'net.createServer((s) => s.on("error", () => {}).end(String(s.remotePort))).listen(process.env.PORT, "127.0.0.1")'`
    And a task "task.dial" that runs `node -e 'const s = net.connect({{base direct}}, "127.0.0.1").on("data", (port) => console.log(s.localPort === Number(port) ? "direct" : "relayed"))'`
    And the task "task.dial" requires "direct"
    When I run `dial`
    Then stdout is "direct"
