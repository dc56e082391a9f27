@services
Feature: Make a service fail
  To see what an application does in an outage, a test cuts off, delays, pauses or crashes one service. Those that need it
  stay up.

  Background:
    Given a file "db.cjs" with:
      """
      let count = 0;
      require("node:http").createServer((request, response) => response.end(`count ${++count}`)).listen(process.argv[2], "127.0.0.1");
      """
    And a file "api.cjs" with:
      """
      const http = require("node:http");
      const agent = new http.Agent({ keepAlive: true });
      http.createServer((request, response) => {
        const began = performance.now();
        const timeout = Number(request.url.slice(1)) || undefined;
        const asking = http.get({ port: process.argv[2], host: "127.0.0.1", agent, timeout }, (answer) =>
          answer.on("data", (text) => response.end(`${text} from ${process.pid}, ${performance.now() - began >= 300 ? "late" : "soon"}`)));
        asking.on("timeout", () => asking.destroy(Object.assign(new Error(), { code: "no answer" })));
        asking.on("error", ({ code }) => response.writeHead(503).end(code));
      }).listen(process.env.PORT, "127.0.0.1");
      """
    And a service "db" that runs `exec node db.cjs "$PORT"`
    And a service "api" that runs `exec node api.cjs "$DB_PORT"`
    And the service "api" has `"needs": ["db"]`

  Scenario Outline: Each fault is seen by the dependent, which stays up: <mode>, dialling <dialled>
    Given the variable NIXFIED_NETWORK is "<mode>"
    And a service "db" that runs `exec node db.cjs <listened>`
    And a service "api" that runs `exec node api.cjs <dialled>`
    And the service "api" is running
    When the service "db" answers 300 ms late
    And I send a GET request to "/" on "api"
    Then within 30 seconds, the response contains "count 1" and "late"
    And I remember the match of `from \d+` as "the same process"

    When the service "db" is cut off
    And I send a GET request to "/" on "api"
    Then the response status is 503
    When the service "db" recovers
    Then within 30 seconds, the response contains "count 2 {{the same process}}"
    And the service "db" is up

    When the service "db" is paused
    And I send a GET request to "/200" on "api"
    Then the response contains "no answer"
    When the service "db" recovers
    And the service "db" crashes
    Then the service "db" is down
    When I send a GET request to "/" on "api"
    Then the response status is 503
    When the service "db" recovers
    Then within 30 seconds, the response contains "count 1 {{the same process}}"
    And I have run `health`
    And I have run `check-ports`

    Examples:
      | mode   | listened | dialled     |
      | shared | "$PORT"  | "$DB_PORT"  |
      | routed | "$PORT"  | {{base db}} |

    @needs-private-network
    Examples:
      | mode    | listened    | dialled     |
      | private | "$PORT"     | "$DB_PORT"  |
      | private | {{base db}} | {{base db}} |

  Scenario: A pause and a crash need no proxy, and a crash outlasts the restart policy
    Given the service "db" has `"restart": "always"`
    And the service "api" is running
    When the service "db" is paused
    And the service "db" crashes
    And I run `svc db status --json`
    Then the JSON has:
      | status | failed       |
      | detail | /on purpose/ |
    When I run `ps`
    Then the output contains "on purpose"
    And the service "db" was started once
    When I run `fault heal --json`
    Then the JSON has:
      | healed | ["db"] |
    And the service "db" is up

  Scenario: A start brings a crashed service back, and a paused one is not called ready
    Given the service "db" is running
    And the service "db" crashes
    When I have run `svc db start`
    Then the service "db" is up
    When the service "db" is paused
    And I run `svc db start`
    Then a WARN line names "paused on purpose"
    And the output does not contain "is ready"

  Scenario: A run goes on through a fault of its service, and is told of one that was there before
    Given a task "task.ci" that runs `nixfied fault crash db; get "$DB_PORT"; nixfied fault heal; get "$DB_PORT"; nixfied fault pause db`
    And the task "task.ci" requires "db"
    When I run `ci`
    Then the exit code is 0
    And stdout matches `^no answer: ECONNREFUSED\ncount 1$`
    And nothing is left running
    Given the service "db" is running
    And the service "db" is cut off
    And a task "task.ci" that runs `true`
    When I run `ci`
    Then a WARN line names "cut off on purpose" and "fault heal"

  @needs-postgres @needs-redis @needs-mysql
  Scenario: Throwaway data lasts through the proxy's restart and through a crash
    Given the preset service "postgres"
    And the preset service "redis"
    And the preset service "mysql"
    And a task "task.ci" that runs:
      """
      add() { psql -qtAc "insert into notes values (1)"; mariadb -u root app -e "insert into notes values (1)"; redis-cli -p "$REDIS_PORT" incr n >/dev/null; }
      counts() { psql -qtAc "select count(*) from notes"; mariadb -u root app -Ne "select count(*) from notes"; redis-cli -p "$REDIS_PORT" get n; }
      psql -qc "create table notes (n int)"; mariadb -u root app -e "create table notes (n int)"
      for fault in cut crash; do
        add
        for service in postgres mysql redis; do nixfied fault $fault $service; done
        psql -c "select 1" || mariadb -u root -e "select 1" || redis-cli -p "$REDIS_PORT" ping || echo "all away"
        nixfied fault heal
        counts
      done
      """
    And the task "task.ci" requires "postgres", "redis" and "mysql"
    When I run `ci --fresh-data`
    Then stdout matches `^all away\n1\n1\n1\nall away\n2\n2\n2\n$`

  @needs-docker @needs-redis
  Scenario: A container has the same faults
    Given an image of the installed "redis" as "image"
    And the service "redis" has `"sources": { "image": { "image": "{{image}}" } }`
    And the service "redis" is running
    And I send `SET word kept` to "redis"
    When the service "redis" is cut off
    And I run `health --service redis`
    Then the exit code is 1
    When the service "redis" recovers
    And the service "redis" is paused
    And I run `health --service redis`
    Then the exit code is 1
    When the service "redis" crashes
    And the service "redis" recovers
    And I send `GET word` to "redis"
    Then the reply is "kept"
    And the service "redis" is paused

  Scenario Outline: A fault in the request is named: <words>
    Given the declaration has `"services": { "far": { "sources": { "host": { "external": { "host": "127.0.0.1", "port": {{base far}} } } } } }`
    When I run `fault <words>`
    Then the exit code is <code>
    And an ERROR line names "<named>"

    Examples:
      | words         | code | named        |
      | cutt db       | 2    | cut          |
      | cut           | 2    | a service    |
      | cut dv        | 2    | db           |
      | delay db soon | 2    | milliseconds |
      | pause db 3    | 2    | unexpected   |
      | cut db        | 3    | svc db start |
      | crash far     | 3    | external     |
