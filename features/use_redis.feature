@services @needs-redis
Feature: Use Redis
  The `redis` preset gives each slot a server of its own, with its own data and password.

  Background:
    Given the services:
      | service | preset |
      | cache   | redis  |
    And a task "task.redis" that runs `redis-cli --no-auth-warning -u "$REDIS_URL" "$@"`
    And the task "task.redis" requires "cache"

  Scenario: Keys stay in their slot from run to run
    Given I have run `redis -- set greeting hello`
    When I run `redis -- get greeting`
    Then stdout is "hello"
    When I run `NIX_ENV=1 redis -- exists greeting`
    Then stdout is "0"

  Scenario: Options reach the server, which listens on loopback only
    Given the service "cache" has `"settings": { "options": { "maxmemory-policy": "allkeys-lru" } }`
    And I have run `svc cache start`
    When I run `svc cache shell -- config get maxmemory-policy`
    Then stdout contains "allkeys-lru"
    When I run `svc cache shell -- config get bind`
    Then stdout has the lines:
      """
      127.0.0.1
      """

  Scenario: A service gets the exports of what it needs, and a task only of what it requires
    Given the services:
      | service | needs | command                                                |
      | api     | cache | redis-cli -u "$REDIS_URL" set from api; exec serve api |
    And the task "task.redis" requires "api" and "cache"
    And a task "task.plain" that runs `echo "${REDIS_URL-none}"`
    When I run `redis -- get from`
    Then stdout is "api"
    When I run `plain`
    Then stdout is "none"

  Scenario: Only the slot's own password opens its server, and nobody else can read it
    Given I have run `NIX_ENV=1 svc cache start`
    And I have run `NIX_ENV=1 env --json`
    And I remember the JSON at "REDIS_PASSWORD" as "password"
    And I have run `NIX_ENV=2 env --json`
    And I remember the JSON at "REDIS_PASSWORD" as "other"
    When I run the shell command `REDISCLI_AUTH={{password}} redis-cli -p {{port cache dev 1}} ping`
    Then stdout is "PONG"
    When I run the shell command `REDISCLI_AUTH={{other}} redis-cli -p {{port cache dev 1}} ping`
    Then the output contains "WRONGPASS"
    When I run the shell command `redis-cli -p {{port cache dev 1}} ping`
    Then the output contains "NOAUTH"
    And no process has "{{password}}" in its arguments
    And the file "{{registry}}" does not contain "{{password}}"
    And the shell command `! find {{state}} -type f -perm -044 -exec grep -lF -e '{{password}}' {} + | grep .` succeeds

  Scenario: A paused server is not healthy
    Given the service "cache" has `"probes": { "health": [{ "kind": "redis", "timeoutSec": 1 }] }`
    And I have run `svc cache start`
    And I have run `svc cache status --json`
    And I remember the JSON at "pid" as "server"
    When I send SIGSTOP to the process "{{server}}"
    And I run `health`
    Then the exit code is 1
    When I send SIGCONT to the process "{{server}}"
    And I run `ready`
    Then the exit code is 0

  Scenario: A reset deletes the keys and keeps the password, and a service that was up comes back
    Given I have run `svc cache start`
    And I have run `redis -- set greeting hello`
    And I have run `env --json`
    And I remember the JSON at "REDIS_PASSWORD" as "password"
    And I have run `svc cache reset`
    When I run the shell command `REDISCLI_AUTH={{password}} redis-cli -p {{port cache}} exists greeting`
    Then stdout is "0"

  Scenario: An external server is backed up but never written to, and a unit that uses its data is never cached
    Given I start the shell command `exec redis-server --bind 127.0.0.1 --port {{port far}} --save ''` in the background
    And the background command prints "Ready to accept"
    And the service "cache" has `"sources": { "theirs": { "external": { "host": "127.0.0.1", "port": {{port far}} } } }`
    And the task "task.redis" has `"inputs": ["nixfied.config.json"]`
    And I have run `redis -- incr visits`
    And I have run `svc cache backup`
    When I run the shell command `echo $(for op in restore snapshot rollback reset; do nixfied svc cache $op >&2 || echo $?; done)`
    Then stdout is "3 3 3 3"
    When I run `redis -- incr visits`
    Then stdout is "2"
