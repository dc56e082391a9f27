@services
Feature: Log in as the project does
  Code that was not written for a slot logs in with a fixed user and password, or with none. `settings.password`
  declares it. Without it, each slot has a random one.

  @needs-postgres
  Rule: PostgreSQL

    Background:
      Given the service "postgres" has `"settings": { "user": "shop", "password": "it's a \\ secret $1" }`
      And a task "task.sql" that runs `PGUSER=$1 PGPASSWORD=$2 psql -wAtc "$3"`
      And the task "task.sql" requires "postgres"

    Scenario: A changed user or password takes effect at the next start, and the data stays
      Given I have run `svc postgres start`
      And I have run `sql -- shop "it's a \\ secret \$1" 'create table notes as select 42 as n'`
      When I run `sql -- shop wrong 'table notes'`
      Then stderr contains "password authentication failed"
      Given the service "postgres" has `"settings": { "user": "clerk", "password": "second" }`
      When I run `exec -- psql -Atc 'select user, n from notes'`
      Then stdout is "shop|42"
      Given I have run `health`
      And I have run `svc postgres restart`
      When I run `sql -- clerk second 'select user, n from notes'`
      Then stdout is "clerk|42"
      Given the service "postgres" has `"settings": { "password": "" }`
      And I have run `svc postgres restart`
      When I run `sql -- clerk '' 'table notes'`
      Then stdout is "42"
      Given the service "postgres" has `"settings": { "password": null }`
      And I have run `svc postgres restart`
      When I run `sql -- clerk second 'table notes'`
      Then stderr contains "password authentication failed"
      When I run `exec -- psql -Atc 'table notes'`
      Then stdout is "42"

    Scenario: A password that setup alters fails the start at once, and names the setting
      Given the service "postgres" has `"readyTimeoutSec": 600, "settings": { "setup": "psql -c \"alter role shop password 'x'\"" }`
      When I run `svc postgres start`
      Then the exit code is 1
      And an ERROR line names "services.postgres.settings.password"

    Scenario: A login that a task has altered is set right by the start after the one that failed
      Given I have run `sql -- shop "it's a \\ secret \$1" "alter role shop password 'x'"`
      When I run `svc postgres start`
      Then the exit code is 1
      When I run `svc postgres start`
      Then the exit code is 0

    @needs-docker @needs-testcontainers
    Scenario: A container's login changes too
      Given an image of the installed "postgres" as "image"
      And the service "postgres" has `"sources": { "box": { "image": "{{image}}" } }, "settings": { "password": "" }`
      And I have run `sql -- shop '' 'create table notes as select 42 as n'`
      And the service "postgres" has `"settings": { "user": "clerk", "password": "second" }`
      When I run `sql -- clerk second 'select user, n from notes'`
      Then stdout is "clerk|42"
      When I run `sql -- clerk wrong 'table notes'`
      Then stderr contains "password authentication failed"
      And I have run `svc postgres reset`

  @needs-redis
  Rule: Redis

    Background:
      Given a task "task.redis" that runs `env -u REDISCLI_AUTH redis-cli --no-auth-warning -p "$REDIS_PORT" "$@"`
      And the task "task.redis" requires "redis"

    Scenario: An empty password means no authentication, whatever .env says
      Given the service "redis" has `"settings": { "password": "" }`
      And a file ".env" with "REDIS_PASSWORD=production"
      When I run `redis -- ping`
      Then stdout is "PONG"
      When I run `env --json`
      Then the JSON has:
        | REDIS_URL      | redis://127.0.0.1:{{port redis}} |
        | REDIS_PASSWORD | ""                               |

    Scenario: A password comes from .env, and a missing one is never taken for none
      Given the service "redis" has `"settings": { "password": "${CACHE_SECRET}" }`
      When I run `redis -- ping`
      Then the exit code is 3
      And an ERROR line names "CACHE_SECRET" and ".env"
      Given a file ".env" with "CACHE_SECRET='a \"b\" c'"
      When I run `redis -- -a 'a "b" c' ping`
      Then stdout is "PONG"
      When I run `redis -- ping`
      Then stdout contains "NOAUTH"

    Scenario: A password has a default, or is the one in a URL
      Given the service "redis" has `"settings": { "password": "${UNSET:-first}+${CACHE:password}" }`
      And a file ".env" with "CACHE=redis://:s%40cond@localhost"
      When I run `redis -- -a 'first+s@cond' ping`
      Then stdout is "PONG"

  @needs-mysql
  Scenario: MySQL takes a user, and all of its variables come from the slot
    Given the service "mysql" has `"settings": { "user": "o'shop", "password": "é \\ 'x'" }`
    And a file ".env" with:
      """
      MYSQL_USER=other
      MYSQL_PASSWORD=other
      MYSQL_PORT=1
      """
    And a task "task.sql" that runs `MYSQL_PWD=$MYSQL_PASSWORD mariadb --default-character-set=utf8mb4 -u "$MYSQL_USER" -P "$MYSQL_PORT" -N app -e "$1"`
    And the task "task.sql" requires "mysql"
    When I run `sql -- 'create table notes as select 42 as n; select current_user()'`
    Then stdout is "o'shop@127.0.0.1"
    Given the service "mysql" has `"settings": { "user": "clerk", "password": "" }`
    When I run `sql -- "select concat(current_user(), ' ', n) from notes"`
    Then stdout is "clerk@127.0.0.1 42"

  Scenario: MinIO has no way to go without a password
    Given the service "minio" has `"settings": { "password": "" }`
    When I run `ports`
    Then the exit code is 2
    And an ERROR line names "services.minio.settings.password" and "8 characters"
