@network @needs-root @needs-private-network
Feature: Usual addresses on a machine that the scenario makes
  These need a machine of their own: its usual ports, its other hosts, its resolver and its users. `machine` runs a
  command in namespaces that stand for one. It has the other host 203.0.113.7, which its resolver calls `far.test`.

  Background:
    Given a machine of the scenario's own

  @needs-gateways
  Scenario Outline: Other hosts and DNS are reached through <gateway>, and the machine's loopback is not
    Given a task "task.ci" that runs `get 80 far.test; get 81`
    When I run the shell command `NIXFIED_NETWORK=auto machine --without <other> nixfied ci`
    Then stdout is:
      """
      hello from far
      no answer: ECONNREFUSED
      """
    And stderr contains "private network"

    Examples:
      | gateway     | other       |
      | pasta       | slirp4netns |
      | slirp4netns | pasta       |

  Scenario: Without a gateway, auto is routed, and private has loopback only
    Given a task "task.ci" that runs `get 80 203.0.113.7`
    When I run the shell command `NIXFIED_NETWORK=auto machine --without pasta,slirp4netns nixfied ci`
    Then stdout is "hello from far"
    And stderr contains "routed network"
    When I run the shell command `NIXFIED_NETWORK=private machine --without pasta,slirp4netns nixfied ci`
    Then stdout is "no answer: ENETUNREACH"

  @needs-postgres
  Scenario Outline: An application with a fixed address and login runs as <user> in <mode> mode
    Given the declaration has `"ports": { "postgres": 5432 }`
    And the service "postgres" has `"settings": { "user": "shop", "password": "secret" }`
    And a task "task.ci" that runs `env -i PATH="$PATH" psql postgres://shop:secret@localhost/postgres -Atc 'show port'; id -un`
    And the task "task.ci" requires "postgres"
    When I run the shell command `NIXFIED_NETWORK=<mode> machine --user <user> nixfied ci`
    Then stdout matches `^5442\n<user>\n$`

    Examples:
      | user   | mode    |
      | nobody | routed  |
      | nobody | private |
      | root   | private |

  @needs-postgres
  Scenario: A client that is told no host reaches the slot's server, and not the socket file of the machine's
    Given the declaration has `"ports": { "postgres": 5432 }, "slots": { "network": "private" }`
    And the preset service "postgres"
    And a task "task.ci" that runs `env -u PGHOST -u PGPORT psql -Atc 'show port'; test ! -e /run/postgresql/theirs`
    And the task "task.ci" requires "postgres"
    When I run the shell command `machine sh -c 'mkdir /run/postgresql; touch /run/postgresql/theirs; nixfied ci; ls /run/postgresql -A'`
    Then stdout matches `^5442\ntheirs\n$`

  Scenario: A usual port that this user may not listen on is refused in routed mode
    Given a service "api"
    And the declaration has `"usualPorts": { "api": [443] }`
    When I run the shell command `NIXFIED_NETWORK=routed machine --user nobody nixfied svc api start`
    Then the exit code is 3
    And an ERROR line names "443", "may not listen" and "private"

  @needs-mysql
  Scenario: In routed mode, a client of MySQL's socket file reaches the slot's server where a variable can say so
    Given the declaration has `"ports": { "mysql": 3306 }, "slots": { "network": "routed" }`
    And the preset service "mysql"
    And a file ".env" with "DB_SOCKET=/var/run/mysqld/mysqld.sock"
    And a task "task.ci" that runs:
      """
      unset MYSQL_HOST MYSQL_TCP_PORT
      mariadb -u root -Ne 'select @@port'
      mariadb --no-defaults -u root -Ne 'select @@port'
      mariadb -u root -Ne 'select @@port' --socket="$DB_SOCKET"
      mariadb -u root -Ne 'select @@port' --socket=/run/mysqld/mysqld.sock
      """
    And the task "task.ci" requires "mysql"
    When I run the shell command `machine sh -c 'mkdir /run/mysqld; touch /run/mysqld/mysqld.sock; nixfied ci'`
    Then stdout matches `^(3316\n){3}$`
    And a WARN line names "this machine has /run/mysqld/mysqld.sock" and "not the slot's"
    And a WARN line names "task.ci", "socket file" and "127.0.0.1"
