@services
Feature: Get the right server
  A service runs the version that it asks for, or says that it does not. Its tasks find that server's clients.

  @needs-redis
  Rule: The version chooses among installed servers

    Background:
      Given a file "{{tmp}}/old/bin/redis-server" with:
        """
        #!/bin/sh
        [ "$1" != --version ] || exec echo "Redis server v=3.20.1 sha=0"
        mark old
        for folder in $(echo "$PATH" | tr : ' ') /usr/bin; do
          [ "$folder/redis-server" -ef "$0" ] || [ ! -x "$folder/redis-server" ] || exec "$folder/redis-server" "$@"
        done
        """
      And a file "{{tmp}}/old/bin/redis-cli" with:
        """
        #!/bin/sh
        echo the old client
        """
      And I have run the shell command `chmod +x {{tmp}}/old/bin/*`
      And a task "task.client" that runs `redis-cli --version`
      And the task "task.client" requires "redis"

    Scenario: The matching server is taken with its client, wherever it is on PATH
      Given the variable PATH is "{{env PATH}}:{{tmp}}/old/bin"
      And the service "redis" has `"version": "3.20"`
      When I run `client`
      Then stdout is "the old client"
      And the mark "old" is set
      And there is no WARN line

    Scenario: With no match, one warning gives both versions and how to get the right one
      Given the variable PATH is "{{tmp}}/old/bin:{{env PATH}}"
      And the service "redis" has `"version": "3.2"`
      When I run `client`
      Then the exit code is 0
      And a WARN line names "redis", "version 3.2,", "3.20.1" and "\"conda\": true"
      When I run `validate-env --json`
      Then the check "programs" warns, naming "version 3.2," and "3.20.1"

    Scenario: Only the tasks that require a service get its source's client
      Given the service "redis" has `"sources": { "host": {}, "old": { "package": "{{tmp}}/old" } }`
      And a task "task.other" that runs `redis-cli --version`
      When I run `client`
      Then stdout does not contain "old"
      Given I have run `svc redis restart --source old`
      When I run `client`
      Then stdout is "the old client"
      When I run `exec -- redis-cli --version`
      Then stdout is "the old client"
      When I run `other`
      Then stdout does not contain "old"

    Scenario: Without a conda program, no task starts, and the error names a source that works
      Given the service "redis" has `"sources": { "forge": { "conda": true } }`
      When I run `PATH={{tmp}}/old/bin MAMBA_EXE= CONDA_EXE= client`
      Then the exit code is 3
      And an ERROR line names "forge", "micromamba, mamba or conda"
      And an ERROR line names "services.redis.sources" and "{ \"host\": {} }"
      And stdout is empty

  Rule: A source or a version that cannot work is a fault of the declaration

    Scenario Outline: <service> with <options>
      Given the service "<service>" has `<options>`
      When I run `ports`
      Then the exit code is 2
      And an ERROR line names "<key>" and "<fix>"

      Examples:
        | service  | options                                                        | key     | fix                |
        | postgres | "version": 16                                                  | version | text               |
        | postgres | "version": "latest"                                            | version | numbers and dots   |
        | api      | "command": "serve", "version": "1"                             | version | only a preset      |
        | api      | "command": "serve", "sources": { "a": { "conda": true } }      | conda   | name one           |
        | nats     | "sources": { "a": { "conda": true } }                          | conda   | no package         |
        | postgres | "sources": { "a": { "conda": "--file=x" } }                    | conda   | postgresql=18      |
        | postgres | "sources": { "a": { "conda": "other::postgresql" } }           | conda   | postgresql=18      |
        | postgres | "sources": { "a": { "conda": true, "image": "postgres" } }     | sources | only one of        |
        | redis    | "probes": { "ready": [{ "kind": "preset" }] }                  | kind    | choose another     |

  Rule: Presets keep out of each other's way

    Scenario: All can be on at once with their own base ports
      Given a file "nixfied.config.json" with:
        """
        { "project": { "id": "all" }, "services": {
          "anvil": {}, "clickhouse": {}, "etcd": {}, "helios": {}, "mailpit": {}, "meilisearch": {}, "memcached": {},
          "minio": {}, "mongodb": {}, "mosquitto": {}, "mysql": {}, "nats": {}, "nginx": {}, "opensearch": {},
          "postgres": {}, "rabbitmq": {}, "redis": {}, "reth": {}, "seaweedfs": {}, "temporal": {}
        } }
        """
      When I run `PROJECT_ENV=prod ports --json`
      Then the JSON has:
        | ports.minio   | 9000  |
        | ports.rethP2p | 30303 |
        | ports.helios  | 8945  |
        | ports.mongodb | 27017 |

    Scenario: An endpoint keeps its usual port unless a slot could get that port
      Given a file "nixfied.config.json" with:
        """
        { "project": { "id": "some" }, "services": { "clickhouse": {}, "minio": {}, "opensearch": {} } }
        """
      When I run `introspect model --json`
      Then the JSON has:
        | usualPorts | { "opensearch": [9200] } |
