@services @needs-linux @needs-docker @needs-testcontainers @needs-redis
Feature: Use the container engine that the machine has
  The engine is real. A small program gives it another socket and forwards its ports, as Colima and its kind do.

  Background:
    Given an image of the installed "redis" as "image"
    And the service "redis" has `"sources": { "box": { "image": "{{image}}" } }`
    And a task "task.ping" that runs `redis-cli --no-auth-warning -u "$REDIS_URL" ping; svc redis health >&2`
    And the task "task.ping" requires "redis"
    And the variable HOME is "{{tmp}}"

  Scenario Outline: An engine that is named by <how> is used, and its forwarder <forwarder> is no stranger
    Given I start the shell command `exec node {{repository}}/tests/framework/engine-in-a-vm.mjs {{tmp}}/vm.sock '<forwarder>'` in the background
    And the background command prints "listening"
    And I have run the shell command `unset DOCKER_HOST; docker context create vm --docker host=unix://{{tmp}}/vm.sock; <before>`
    When I run the shell command `unset DOCKER_HOST; <variables> nixfied ping --fresh-data`
    Then the exit code is 0
    And stdout is "PONG"
    And the background command prints "forwarding"

    Examples:
      | how                 | forwarder       | before                                    | variables                            |
      | the current context | ssh: /u/s [mux] | docker context use vm                     |                                      |
      | DOCKER_CONTEXT      | ssh             | :                                         | DOCKER_CONTEXT=vm                    |
      | DOCKER_CONFIG       | limactl         | docker context use vm; mv ~/.docker ~/cfg | DOCKER_CONFIG=~/cfg                  |
      | CONTAINER_HOST      | gvproxy         | :                                         | CONTAINER_HOST=unix:/{{tmp}}/vm.sock |

  @needs-private-engine
  Scenario Outline: The socket of <engine> is found, also past a current context whose engine is down
    Given I start the shell command `exec node {{repository}}/tests/framework/engine-in-a-vm.mjs {{tmp}}/<socket> '<forwarder>'` in the background
    And the background command prints "listening"
    And a file "{{tmp}}/bin/getconf" with:
      """
      #!/bin/sh
      test "$1" = DARWIN_USER_TEMP_DIR && echo {{tmp}}/T/
      """
    And I have run the shell command `chmod +x ~/bin/getconf; unset DOCKER_HOST; docker context create down --docker host=unix://{{tmp}}/none.sock; docker context use down`
    When I run the shell command `unset DOCKER_HOST; PATH=~/bin:$PATH XDG_RUNTIME_DIR=~/run nixfied ping --fresh-data`
    Then the exit code is 0
    And the background command prints "forwarding"

    Examples:
      | engine          | forwarder    | socket                                   |
      | rootless Podman | rootlessport | run/podman/podman.sock                   |
      | Podman machine  | gvproxy      | T/podman/podman-machine-default-api.sock |

    @needs-full-suite
    Examples:
      | engine          | forwarder       | socket                        |
      | Colima          | ssh             | .colima/work/docker.sock      |
      | Lima            | qemu-system-x86 | .lima/docker/sock/docker.sock |
      | OrbStack        | OrbStack Helper | .orbstack/run/docker.sock     |
      | Rancher Desktop | ssh             | .rd/docker.sock               |

  Scenario Outline: No other engine stands in for one that was named: <variables>
    Given I have run the shell command `unset DOCKER_HOST; docker context create down --docker host=unix://{{tmp}}/none.sock; docker context create far --docker host=ssh://127.0.0.1:{{port far}}`
    When I run the shell command `mkdir ~/.rd; ln -s "${DOCKER_HOST#unix://}" ~/.rd/docker.sock; unset DOCKER_HOST; <variables> nixfied ping`
    Then the exit code is 3
    And an ERROR line names <named>

    Examples:
      | variables                               | named                         |
      | DOCKER_CONTEXT=down                     | "DOCKER_CONTEXT", "none.sock" |
      | DOCKER_CONTEXT=typo                     | "typo", "docker context ls"   |
      | DOCKER_CONTEXT=far                      | "ssh://", "on this machine"   |
      | CONTAINER_HOST=unix://{{tmp}}/none.sock | "CONTAINER_HOST", "none.sock" |

  @needs-private-engine
  Scenario: With no engine, the error says how to start Podman's socket
    When I run the shell command `unset DOCKER_HOST; nixfied ping`
    Then the exit code is 3
    And an ERROR line names "podman.socket" and "DOCKER_HOST"
