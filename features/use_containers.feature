@services @needs-testcontainers
Feature: Run services from images
  An `image` source runs through testcontainers, on the slot's port, with its data in a volume of the slot.

  @needs-docker @needs-redis
  Rule: A container lives and ends as any other service does

    Background:
      Given an image of the installed "redis" as "image"
      And the service "redis" has `"sources": { "box": { "image": "{{image}}" } }`
      And a task "task.redis" that runs `redis-cli --no-auth-warning -u "$REDIS_URL" "$@"`
      And the task "task.redis" requires "redis"

    Scenario: It outlives start, is found by stop, and keeps its data until reset
      Given I have run `svc redis start`
      And I have run `svc redis status --json`
      And I remember the JSON at "containerId" as "container"
      And I have run `env --json`
      And I remember the JSON at "REDIS_PASSWORD" as "password"
      When I run the shell command `docker port {{container}}; redis-cli -p {{port redis}} ping`
      Then stdout contains "6379/tcp -> 127.0.0.1:{{port redis}}" and "NOAUTH"
      And no process has "{{password}}" in its arguments
      Given I have run `redis -- set greeting hello`
      And I have run `health --service redis --source box`
      When I run `svc redis log` until it prints "Ready to accept connections"
      And I have run `svc redis stop`
      Then the project has 0 containers and 1 volume
      And port {{port redis}} is free
      When I run `redis -- get greeting`
      Then stdout is "hello"
      Given I have run `svc redis reset`
      Then the project has 0 containers and 0 volumes

    Scenario: A restore swaps its volume, and one that fails leaves nothing new in the engine
      Given I have run `svc redis start`
      And I have run `redis -- set greeting hello`
      And I have run `svc redis backup`
      And I remember stdout as "backup"
      And I have run `redis -- set greeting later`
      When I run the shell command `sed 's/^SET/SAT/' '{{backup}}' > damaged; nixfied svc redis restore damaged`
      Then the exit code is 1
      And the project has 1 container and 1 volume
      When I have run `svc redis restore`
      And I run `redis -- get greeting`
      Then stdout is "hello"
      And the project has 1 container and 1 volume

    @needs-postgres
    Scenario: PostgreSQL's data goes from an installed server into a container, by backup and restore
      Given an image of the installed "postgres" as "database"
      And the service "postgres" has `"sources": { "host": {}, "box": { "image": "{{database}}" } }, "defaultSource": "host"`
      And I have run `svc postgres start`
      And I have run `svc postgres shell -- -c 'create table notes as select 42 as n'`
      And I have run `svc postgres backup`
      And I have run `svc postgres restart --source box`
      When I have run `svc postgres restore`
      And I run `svc postgres shell -- -XAtc 'select n from notes'`
      Then stdout is "42"
      And the project has 1 container and 1 volume

    Scenario: A gone checkout's container is stopped, and its volume goes with a prune
      When I run the shell script:
        """
        count() { echo "$(docker ps -aqf label=nixfied.checkout={{tmp}}/tree | grep -c . || :) $(docker volume ls -qf label=nixfied.checkout={{tmp}}/tree | grep -c . || :)"; }
        cp -R . {{tmp}}/tree; nixfied svc redis start --project {{tmp}}/tree >&2; count
        rm -r {{tmp}}/tree; nixfied slots >&2; count
        nixfied slots prune >&2; count
        """
      Then stdout is:
        """
        1 1
        0 1
        0 0
        """

    Scenario: A record that is copied, damaged or names another container deletes nothing
      Given I have run `redis -- set greeting hello`
      And I have run the shell command `cp -a {{state}} {{tmp}}/copy; NIXFIED_STATE_DIR={{tmp}}/copy nixfied svc redis reset`
      When I run `redis -- get greeting`
      Then stdout is "hello"
      When I run the shell script:
        """
        record=$(echo {{state}}/v1/projects/*/checkouts/*/slots/*/services/redis/container.json)
        cp "$record" {{tmp}}/record
        theirs=nixfied-redis-$(printf %012x $$)
        docker create --name $theirs {{image}} true
        sed "s/nixfied-redis-[0-9a-f]*\"/$theirs\"/" {{tmp}}/record > "$record"
        nixfied svc redis reset
        docker rm $theirs
        echo '{' > "$record"
        nixfied svc redis start || echo "damaged: $?"
        cp {{tmp}}/record "$record"
        nixfied redis -- get greeting
        echo '{' > "$record"
        """
      Then stdout contains "damaged: 3" and "hello"
      When I follow the advice in the line with "To start with empty data"
      And I run `redis -- exists greeting`
      Then stdout is "0"

    Scenario: An ephemeral run keeps its data over a restart, and leaves nothing in the engine
      Given a task "task.redis" that runs `r() { redis-cli -p "$REDIS_PORT" "$@"; }; r set a 42; r save; svc redis stop; svc redis start; r get a; false`
      When I run `redis --ephemeral`
      Then the exit code is 1
      And stdout contains "42"
      And the project has 0 containers and 0 volumes

    Scenario: Nothing is left in the engine after an ephemeral run is killed
      Given a task "task.redis" that runs `mark holding; sleep 600`
      When I start `redis --ephemeral` in the background
      And I wait for the mark "holding"
      And I send SIGKILL to the background command
      Then nothing is left running
      And the project has 0 containers and 0 volumes

    Scenario: The container goes when the process that keeps it is killed
      Given I have run `svc redis start`
      And I have run `svc redis status --json`
      And I remember the JSON at "keeperPid" as "keeper"
      When I send SIGKILL to the process "{{keeper}}"
      Then nothing is left running
      And the project has 0 containers and 1 volume

    Scenario: A container that dies fails the units that require it
      Given a task "task.redis" that runs `redis-cli -p "$REDIS_PORT" shutdown; sleep 600`
      When I run `redis`
      Then the units end as:
        | unit       | status | reason         |
        | task.redis | failed | service-failed |
      And the project has 0 containers and 1 volume

    Scenario Outline: A container that cannot serve says why: <says>
      Given the service "redis" has `"sources": { "box": { <source> } }`
      When I run `svc redis start`
      Then the exit code is <code>
      And stderr contains "<says>"

      Examples:
        | source                                                      | code | says                |
        | "containerCommand": ["sh", "-c", "echo no $((6*7)); false"] | 1    | no 42               |
        | "containerCommand": ["no-such-program"]                     | 1    | no-such-program     |
        | "image": "127.0.0.1:{{port far}}/absent:1"                  | 3    | could not be pulled |

    Scenario: Any image is a service, gets its declared variables, and is not ready before it listens
      Given the declaration:
        """
        { "services": { "store": {
          "ports": { "resp": "store" },
          "env": { "WORD": "slot-${NIX_ENV}" },
          "passThroughEnv": ["THEIR_*"],
          "sources": { "box": {
            "image": "{{image}}",
            "containerPorts": { "resp": 7000 },
            "containerCommand": ["sh", "-c", "sleep 1; exec redis-server --port 7000 --protected-mode no --dbfilename $WORD$THEIR_END$HIDDEN"]
          } }
        } } }
        """
      And a task "task.ask" that runs `redis-cli -p "$STORE_PORT" config get dbfilename`
      And the task "task.ask" requires "store"
      When I run `THEIR_END=.rdb HIDDEN=x ask`
      Then stdout has the lines:
        """
        slot-0.rdb
        """
      And the project has 0 containers and 1 volume

    Scenario: An image gets its entry point, the project's files and variables with any name
      Given a file "conf/store.conf" with "port 7000"
      And the declaration:
        """
        { "services": { "store": {
          "ports": { "resp": "store" },
          "sources": { "box": {
            "image": "{{image}}",
            "containerPorts": { "resp": 7000 },
            "containerEntrypoint": ["redis-server", "/conf/store.conf"],
            "containerCommand": ["--protected-mode", "no"],
            "containerMounts": { "/conf": "conf" },
            "containerEnv": { "odd.name": "${kept}" }
          } }
        } } }
        """
      When I run `svc store start`
      Then the exit code is 0
      When I run `svc store status --json`
      And I remember the JSON at "containerId" as "id"
      And I run the shell command `docker inspect {{id}}`
      Then stdout contains "odd.name=${kept}", "\"RW\": false"

    Scenario: An image runs only for the platform that is declared
      When I run the shell command `docker image inspect --format '{{.Os}}/{{.Architecture}}' {{image}} | tr -d '\n'`
      And I remember stdout as "platform"
      And I have run the shell command `docker tag {{image}} 127.0.0.1:{{port far}}/redis:1`
      And the service "redis" has `"sources": { "box": { "image": "127.0.0.1:{{port far}}/redis:1", "containerPlatform": "{{platform}}" } }`
      When I run `redis -- ping`
      Then stdout is "PONG"
      And stderr does not contain "pulling"
      Given the service "redis" has `"sources": { "box": { "containerPlatform": "linux/s390x" } }`
      When I run `redis -- ping`
      Then the exit code is 3
      And an ERROR line names "linux/s390x" and "could not be pulled"
      And I have run the shell command `docker rmi 127.0.0.1:{{port far}}/redis:1`

  @needs-docker
  Rule: Presets know their images

    @needs-mysql
    Scenario: MySQL lets root in from outside, also in an image that does not do so by itself
      Given an image of the installed "mysql" as "image"
      And the service "mysql" has `"sources": { "box": { "image": "{{image}}" } }, "settings": { "database": "shop" }`
      And I have run `svc mysql start`
      When I run `svc mysql shell -- -Ne 'select current_user(), database()'`
      Then stdout contains "root@%" and "shop"
      And I have run `svc mysql stop`

    @needs-postgres
    Scenario: PostgreSQL is set up once, afresh if that was cut short, and asks for the slot's password
      Given an image of the installed "postgres" as "image"
      And the declaration:
        """
        { "services": { "postgres": {
          "sources": { "host": {}, "box": { "image": "{{image}}" } },
          "settings": { "database": "shop", "setup": "psql -c 'create table if not exists seeds ()' -c 'insert into seeds default values'; [ -e tried ] || { touch tried; mark halfway; sleep 600; }" }
        } } }
        """
      When I start `svc postgres start --source box` in the background
      And I wait for the mark "halfway"
      And I send SIGKILL to the background command
      Then nothing is left running
      And the project has 0 containers and 1 volume
      Given I have run `svc postgres start --source box`
      And I have run `svc postgres restart`
      When I run `svc postgres shell -- -XAtc 'select current_database(), count(*) from seeds'`
      Then stdout is "shop|1"
      When I run the shell command `psql -w -h 127.0.0.1 -p {{port postgres}} -U postgres -c select`
      Then stderr contains "no password supplied"
      When I run `ready --service postgres --source box`
      Then the exit code is 0
      When I run `health --service postgres --source host`
      Then the exit code is 1

    @needs-nginx
    Scenario Outline: nginx serves the project's files, <how>
      Given an image of the installed "nginx" as "image"
      And a file "a:b/index.html" with "front page"
      And a service "api"
      And the service "nginx" has `"needs": ["api"], "sources": { "box": { "image": "{{image}}" } }, "settings": { "root": "a:b", "proxy": <proxy> }`
      And I have run `svc nginx start`
      And I have run `health`
      Then a GET of "http://127.0.0.1:{{port nginx}}/" gives 200 with "front page"
      And a GET of "http://127.0.0.1:{{port nginx}}/api/" gives <answer>
      And I have run `svc api stop`

      Examples:
        | how                              | proxy              | answer                    |
        | on a published port              | {}                 | 404 with "nginx"          |
        | and proxies to the slot's server | { "/api/": "api" } | 200 with "hello from api" |

  Rule: Only a container has a forwarder

    Scenario Outline: <name> on the port of a service that is no container is a stranger
      Given a service "api" that runs `mark launched; sleep 600`
      And I start `svc api start` in the background as "start"
      And I wait for the mark "launched"
      When I start the shell command `exec node -e 'process.title = "<name>"; net.createServer().listen({{port api}}, "127.0.0.1")'` in the background
      And the background command "start" ends
      Then the exit code is 3
      And an ERROR line names "{{port api}}" and "<name>"

      Examples:
        | name         |
        | ssh          |
        | docker-proxy |

  Rule: An image needs an engine

    Scenario: Without one, a run exits 3 before anything starts
      Given the service "redis" has `"sources": { "box": { "image": "redis:7" } }`
      And the tasks:
        | task     | services |
        | task.e2e | redis    |
      When I run `DOCKER_HOST=unix://{{tmp}}/none.sock e2e`
      Then the exit code is 3
      And an ERROR line names "engine" and "DOCKER_HOST"
      And no task ran

  @needs-docker
  Rule: Someone else's container is probed as an external source

    Scenario Outline: <server> that is still starting, up, paused and stopped
      Given someone else's "<server>" is still starting in a container, with its URL in THEIR_URL
      And the service "<server>" has `"sources": { "theirs": { "external": { "urlEnv": "THEIR_URL" } } }`
      When I run `health --json`
      Then the exit code is 1
      And the JSON has:
        | services[0].source | theirs |
        | services[0].status | failed |
      When I start `ready --service <server> --source theirs` in the background
      And their container goes on to serve
      And the background command ends
      Then the exit code is 0
      When their container is paused
      And I run `ready --timeout 1` until it prints "no answer"
      Then the exit code is 1
      When their container is resumed
      And I run `health --service all`
      Then the exit code is 0
      When their container is stopped
      And I run `health` until it prints "connection refused"
      Then the exit code is 1
      When I run `health --exclude-services <server>`
      Then the exit code is 0

      @needs-postgres
      Examples:
        | server   |
        | postgres |

      @needs-redis
      Examples:
        | server |
        | redis  |

      @needs-nginx
      Examples:
        | server |
        | nginx  |

  @needs-docker @needs-postgres
  Rule: A preset's own settings win over the project's variables

    Scenario: What the project sets for its clients does not reconfigure the image
      Given an image of the installed "postgres" as "image"
      And the service "postgres" has `"sources": { "box": { "image": "{{image}}" } }, "env": { "PGUSER": "mine", "PGTZ": "UTC" }`
      And the declaration has `"env": { "PGPORT": "6543", "POSTGRES_HOST_AUTH_METHOD": "trust", "GREETING": "hello" }`
      And I have run `svc postgres start`
      And I have run `svc postgres status --json`
      And I remember the JSON at "containerId" as "container"
      When I run the shell command `docker inspect {{container}}`
      Then stdout contains "GREETING=hello" and "PGTZ=UTC"
      And stdout does not contain "PGPORT=", "PGUSER=" and "AUTH_METHOD"
