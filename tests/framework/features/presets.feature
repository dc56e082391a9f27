@services @needs-full-suite @needs-linux
Feature: Every preset keeps the same promises
  Each runs against its real server, with a client that knows only the exported variables. `task.client` stores its
  argument, or prints what is stored.

  Scenario Outline: The server <server>
    Given the real server "<server>"
    And the variable NIXFIED_STATE_DIR is "{{tmp}}/with a space"
    And I have run `svc {{service}} start` in slots 1 and 2 at once
    And I have run `client -- kept-in-$slot` in slots 1 and 2 at once
    Then its processes listen on loopback only, at the ports of slots 1 and 2 and at <undeclared ports> more in each
    When I run `NIX_ENV=2 client`
    Then stdout contains "kept-in-2"
    And stdout does not contain "kept-in-1"

    # Data survives a restart, with a new login too.
    Given I have run `svc {{service}} stop` in slots 1 and 2 at once
    And the service "{{service}}" has `<login>`
    And a task "task.hold" that runs `node {{repository}}/tests/framework/preset-client.mjs {{service}}; mark read; await never`
    And the task "task.hold" requires "{{service}}"
    And I have started `NIX_ENV=1 hold` in the background, and it has set the mark "read"
    Then the background command prints "kept-in-1"
    And no process has "p@ss w0rd" in its arguments
    When I send SIGKILL to the background command
    Then nothing is left running

    Given I have run `NIX_ENV=1 svc {{service}} reset`
    When I have run, however long it takes, `NIX_ENV=1 client`
    Then stdout does not contain "kept-in"

    # A marker that cannot be stored or read back gives a warning.
    Given a workflow "workflow.ci" with the units:
      | unit   | task        |
      | client | task.client |
    And the declaration has `"isolation": { "slots": [3, 4], "envs": ["test"] }`
    When I have run, however long it takes, `test-isolation`
    Then there is no WARN line

    Examples:
      | server      | undeclared ports | login                                               |
      | opensearch  | 0                | "settings": { "heapMb": 400 }                       |
      | rabbitmq    | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | mysql 8     | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | mysql 9     | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | seaweedfs   | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | temporal    | 3                | "settings": { "args": ["--log-level", "error"] }    |
      | mongodb     | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | etcd        | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | minio       | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | clickhouse  | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | mailpit     | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | meilisearch | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | memcached   | 0                | "settings": { "password": "p@ss-w0rd:'\"<&$x/#" }   |
      | mosquitto   | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | nats        | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | postgres 18 | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | mysql       | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |
      | redis       | 0                | "settings": { "password": "p@ss w0rd:'\"<&$x/#" }   |

  Scenario: Memcached keeps its data through restarts that take less than a second
    Given the real server "memcached"
    And I have run `svc {{service}} start`
    And I have run `client -- kept`
    And I have run the shell command `for round in 1 2 3; do nixfied svc {{service}} restart; done`
    When I run `client`
    Then stdout contains "kept"

  Scenario Outline: The data of <server> is prepared in one slot, and lasts through a rollback and faults in a test slot
    Given the real server "<server>"
    And the service "{{service}}" has `<login>`
    And the service "{{service}}" has `"prepare": { "command": "node {{repository}}/tests/framework/preset-client.mjs {{service}} prepared; echo >> {{tmp}}/ran" }`
    And a task "task.try" that runs:
      """
      client() { node {{repository}}/tests/framework/preset-client.mjs {{service}} "$@"; }
      echo "at first: $(client)"
      client saved >&2; svc {{service}} snapshot
      client later >&2; svc {{service}} rollback
      nixfied fault cut {{service}}; svc {{service}} health >&2 || echo "cut off"; nixfied fault heal
      echo "at last: $(client)"
      nixfied fault crash {{service}}; nixfied fault heal; svc {{service}} health >&2
      """
    And the task "task.try" requires "{{service}}"
    And I have run, however long it takes, `NIX_ENV=1 client`
    When I have run, however long it takes, `NIX_ENV=2 try --fresh-data`
    Then stdout matches `prepared[^]*cut off\nat last: [^]*saved`
    And stdout does not contain "later"
    And the shell command `test $(wc -l < {{tmp}}/ran) = 1` succeeds

    Examples:
      | server      | login                            |
      | rabbitmq | "settings": { "password": null } |
      | opensearch | "settings": {} |
      | mysql 8 | "settings": { "password": null } |
      | seaweedfs | "settings": { "password": null } |
      | temporal | "settings": {} |
      | mongodb | "settings": { "password": null } |
      | etcd | "settings": { "password": null } |
      | minio | "settings": { "password": null } |
      | clickhouse | "settings": { "password": null } |
      | mailpit | "settings": { "password": null } |
      | meilisearch | "settings": { "password": null } |
      | memcached | "settings": { "password": null } |
      | mosquitto | "settings": { "password": null } |
      | nats | "settings": { "password": null } |
      | mysql | "settings": { "password": null } |
      | redis | "settings": { "password": null } |

  Scenario: PostgreSQL from conda-forge brings pgvector and its own pg_dump, and hides none of the machine's programs
    Given the real server "postgres 18"
    And a task "task.dump" that runs `psql -Atc "select '[3,4]'::vector <-> '[0,0]'"; pg_dump; command -v openssl || true`
    And the task "task.dump" requires "postgres"
    When I run `dump`
    Then stdout matches `^5\n`
    And stdout contains "pg_dump version 18"
    And stdout does not contain "conda"

  Scenario: Oracle's MySQL is backed up and restored, and its data is refused by MariaDB
    Given the real server "mysql 9"
    And the service "mysql" has `"sources": { "installed": {} }, "defaultSource": "conda"`
    And I have run, however long it takes, `svc mysql start`
    And I have run `client -- saved`
    And I have run `svc mysql backup`
    And I remember stdout as "backup"
    And I have run `client -- later`
    And I have run, however long it takes, `svc mysql restore {{backup}}`
    When I run `client`
    Then stdout contains "saved"
    And stdout does not contain "later"
    Given I have run `svc mysql stop`
    When I run `svc mysql start --source installed`
    Then the exit code is 3
    And an ERROR line names "MySQL 9.6", "MariaDB" and "untouched"

  Scenario: MongoDB runs as a replica set, and keeps its data when its port changes
    Given the real server "mongodb"
    And the service "mongodb" has `"settings": { "replicaSet": "rs0" }`
    And I have run `client -- replicated`
    And the declaration has `"envs": { "dev": { "offset": 5 } }`
    When I run `client`
    Then stdout contains "replicated"

  @needs-private-network
  Scenario Outline: In a private network, <server> answers on its usual port
    Given the real server "<server>"
    And the declaration has `"slots": { "network": "private" }, "usualPorts": { "{{service}}": [<port>] }`
    And the task "task.client" has `"env": { <variables> }`
    And I have run, however long it takes, `client -- usual`
    When I have run, however long it takes, `client`
    Then stdout contains "usual"

    Examples:
      | server    | port | variables                                      |
      | mysql 9   | 3306 | "MYSQL_TCP_PORT": "3306"                       |
      | mailpit   | 1025 | "SMTP_URL": "smtp://localhost:1025"            |
      | seaweedfs | 8333 | "AWS_ENDPOINT_URL_S3": "http://127.0.0.1:8333" |

  @needs-docker @needs-testcontainers
  Scenario Outline: <server> runs from an image, and keeps its data in a volume
    Given the real server "<server>"
    And an image of the installed "<server>" as "image"
    And the service "<server>" has `"sources": { "box": { "image": "{{image}}" } }, "settings": { "password": "secret" }`
    And I have run `client -- boxed`
    When I run `client`
    Then stdout contains "boxed"
    And the project has 0 containers and 1 volume

    Examples:
      | server    |
      | mosquitto |
      | memcached |

  Scenario: A newer SeaweedFS, which has one more fixed port, runs in two slots
    Given the real server "seaweedfs"
    And a file "newer/weed" with:
      """
      #!/bin/bash
      # The real server, with the flag that version 4.44 has for its Lance port.
      weed=$(ls "{{repository}}"/reports/conda/seaweedfs-*/ready/bin/weed | head -1)
      if [ "$2" = -h ]; then printf '  -s3.port.lance int\n    \tLance Namespace server listen port (0 to disable) (default 9101)\n'; fi
      if [[ "$*" = *-dir=* && "$*" != *-s3.port.lance=0* ]]; then echo "listen tcp 127.0.0.1:9101: address already in use"; exit 1; fi
      for word; do shift; [ "$word" = -s3.port.lance=0 ] || set -- "$@" "$word"; done
      exec "$weed" "$@"
      """
    And I have run the shell command `chmod +x newer/weed`
    And the service "seaweedfs" has `"sources": { "newer": {} }, "defaultSource": "newer"`
    When I have run `PATH={{project}}/newer:$PATH client -- kept-in-$slot` in slots 1 and 2 at once
    And I run `NIX_ENV=2 PATH={{project}}/newer:$PATH client`
    Then stdout contains "kept-in-2"

  Scenario: RabbitMQ refuses a state folder whose name its own shell commands would trip over
    Given the real server "rabbitmq"
    When I run `NIXFIED_STATE_DIR="{{tmp}}/it's" svc rabbitmq start`
    Then the exit code is 3
    And an ERROR line names "rabbitmq" and "NIXFIED_STATE_DIR"
