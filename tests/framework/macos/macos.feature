@stopping @needs-simulated-mac
Feature: Use a Mac
  These scenarios run only on the simulated Mac, with `npm test -- --macos`.

  Scenario: The simulation is in force, in a nested command too
    Given a task "task.ci" that runs `true`
    When I run `NIXFIED_NETWORK=private validate-env`
    Then the output contains "only Linux has network namespaces"
    Given a task "task.ci" that runs `NIXFIED_DEBUG=1 nixfied exec -- true`
    When I run `ci`
    Then stderr contains "asks ps"

  Scenario: test-isolation observes by sampling, and says what that misses
    Given a task "task.ci" that runs `true`
    When I run `test-isolation --envs dev --slots 8,9`
    Then the output contains "observer: sampling" and "locks, Unix sockets and System V keys"

  Scenario: A command has no owner tag in its limits
    Given a task "task.limit" that runs `ulimit -x`
    When I run `limit`
    Then stdout is "unlimited"

  @needs-oldest-bash
  Scenario: Tasks run in the oldest bash that can be had
    Given a task "task.version" that runs `echo "$BASH_VERSION"`
    When I run `version`
    Then stdout matches `^4\.4\.`
    And there is no WARN line

  Scenario: ps shows the memory of a service that hides its variables
    Given a service "api" that runs `serve api; true`
    And I have run `svc api start`
    When I run `ps`
    Then stdout matches `\b[1-9][\d.]* ?MB`

  Scenario Outline: <preset>, which sets its title, starts, is known as ours and stops
    Given the preset service "<preset>"
    When I run the shell command `nixfied svc <preset> start; nixfied health; nixfied check-ports; nixfied validate-env; nixfied svc <preset> stop`
    Then the exit code is 0
    And nothing is left running

    @needs-postgres
    Examples:
      | preset   |
      | postgres |

    @needs-redis
    Examples:
      | preset |
      | redis  |

    @needs-nginx
    Examples:
      | preset |
      | nginx  |

  Scenario Outline: A child that <escape> goes even if the runtime is killed
    Given a task "task.leak" that runs `<command> 'mark child; exec sleep 600' & await never`
    When I start `leak` in the background
    And I wait for the mark "child"
    And I send SIGKILL to the background command
    Then nothing is left running

    Examples:
      | escape                            | command                   |
      | leaves its session and its parent | setsid -f sh -c           |
      | clears its variables              | env -i PATH="$PATH" sh -c |

  @needs-curl
  Scenario: A task of another project is not taken for your shell, though it works in the checkout
    Given the declaration has `"slots": { "network": "routed", "outside": true }`
    And a service "api" that runs `exec serve api`
    And a file "{{tmp}}/dial" with "cd '{{project}}'; curl -sS --noproxy '*' http://127.0.0.1:{{base api}}/"
    And a file "{{tmp}}/other/nixfied.config.json" with:
      """
      { "project": { "id": "other" }, "tasks": { "task.dial": { "command": "sh {{tmp}}/dial; true" } } }
      """
    And I have run `up`
    When I run the shell command `sh {{tmp}}/dial`
    Then stdout is "hello from api"
    When I run `dial --project {{tmp}}/other`
    Then stdout does not contain "hello from api"

  @needs-embedded-postgres
  Scenario: The shop's ci takes one listing for each look
    Given I have run the shell script:
      """
      cp -R '{{repository}}/fixtures/shop/.' .
      sed -i.orig 's/api: 8300, postgres: 8400/api: {{base api}}, postgres: {{base postgres}}/' nixfied.config.ts
      node -e 'import(process.argv[1]).then(({ stockShop }) => stockShop("."))' '{{repository}}/scripts/shop-packages.mjs'
      """
    And the project is a git repository
    And the starts of Apple's tools are counted
    When I run `ci`
    Then the exit code is 0
    # The benchmark holds the exact figure. A busy machine adds a listing for each half second of waiting.
    And ps and lsof were started fewer than 80 times

  Rule: Large files are cloned with cp -c

    Background:
      Given I have run the shell script:
        """
        mkdir 'big é' small; head -c 2000000 /dev/urandom > 'big é/data'; echo beside > 'big é/-x'; chmod 775 'big é/-x'
        echo note > small/note
        """
      And the starts of Apple's tools are counted

    Scenario: An ephemeral copy
      Given a task "task.ci" that runs `cmp 'big é/data' '{{project}}/big é/data'; cat small/note; ls -l 'big é/-x'`
      When I run `ci --ephemeral`
      Then stdout matches `^note\n-rwxrwxr-x`
      And the cloned files are "data" and "-x"

    @needs-redis
    Scenario: A snapshot and its rollback
      Given the preset service "redis"
      And I have run `svc redis start`
      And I have run `exec -- sh -c 'redis-cli -u "$REDIS_URL" -x set big < "big é/data"'`
      And I have run `svc redis snapshot`
      And I have run `exec -- sh -c 'redis-cli -u "$REDIS_URL" del big'`
      And I have run `svc redis rollback`
      When I run `exec -- sh -c 'redis-cli -u "$REDIS_URL" strlen big'`
      Then stdout is "2000000"
      And the shell command `test $(grep -c '^cp -c ' {{state}}.tools) -ge 2` succeeds

  Rule: Apple's bash 3.2 is used only if there is no other

    Background:
      Given a file "{{tmp}}/old/bash" with:
        """
        #!/bin/sh
        # This stands in for bash 3.2: it says so, and a failed test does not end its script.
        [ "$1" = --version ] && exec echo "GNU bash, version 3.2.57(1)-release (arm64-apple-darwin24)"
        [ "$2" = -euo ] && shift 2 && set -- --norc -uo "$@"
        exec /bin/bash "$@"
        """
      And I have run the shell command `chmod +x {{tmp}}/old/bash`
      And a task "task.check" that runs `[[ 1 == 2 ]]; echo "went on"`

    Scenario: A newer bash is found behind it
      When I run `PATH={{tmp}}/old:$PATH check`
      Then the exit code is 1
      And there is no WARN line

    Scenario Outline: With no other, <words> warns once
      Given a service "api" that runs `exec node -e 'net.createServer().listen(process.env.PORT, "127.0.0.1")'`
      And the declaration has `"workflows": { "workflow.ci": { "units": { "one": { "taskId": "task.check" }, "two": { "taskId": "task.use" } } } }`
      And a task "task.use" that runs `true`
      And the task "task.use" requires "api"
      When I run `PATH={{tmp}}/old:$PATH SIMULATED_ONLY_BASH={{tmp}}/old/bash <words>`
      Then the exit code is 0
      And a WARN line names "bash 3.2" and "brew install bash"
      And the output matches `^(?![^]*bash 3\.2[^]*bash 3\.2)`

      Examples:
        | words                                 |
        | check                                 |
        | ci                                    |
        | up                                    |
        | validate-env                          |
        | test-isolation --envs dev --slots 8,9 |

  @needs-postgres @needs-namespaces
  Scenario Outline: A PostgreSQL that gets no System V segment is explained: <when>
    Given the preset service "postgres"
    And I have run the shell command `<before>`
    When I run the shell command `unshare --map-root-user --ipc sh -c 'echo 0 > /proc/sys/kernel/shmmni; nixfied svc postgres start'`
    Then the exit code is 1
    And stderr contains "System V", "32", "kern.sysv.shmmni" and "ipcs -m"

    Examples:
      | when              | before                                                |
      | at its first start | true |
      | at a later one    | nixfied svc postgres start; nixfied svc postgres stop |
