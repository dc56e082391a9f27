@network
Feature: Hear of work that missed its slot
  A usual port leads to the slot of the process that dials it. Where that process is another slot's, or has gone, the run
  says so.

  Rule: A daemon that several slots use

    Background:
      Given a service "api" that runs `exec serve "api-$NIX_ENV"`
      And a file "daemon.sh" with:
        """
        # Serves each request that appears in a folder, as a build tool's daemon does.
        mark daemon-$NIX_ENV $$
        while :; do
          if rm "$1/request" 2> /dev/null; then get {{base api}} > "$1/half"; mv "$1/half" "$1/answer"; fi
          sleep 0.02
        done
        """
      And a task "task.serve" that runs `(sh daemon.sh "$1" > /dev/null 2>&1 &); await daemon-$NIX_ENV ${2:-}`
      And a task "task.ask" that runs `mark asking; touch "$1/request"; until [ -e "$1/answer" ]; do sleep 0.02; done; cat "$1/answer"`
      And the task "task.serve" requires "api"
      And the task "task.ask" requires "api"

    Scenario Outline: Its run is still under way: <mode>
      Given the variable NIXFIED_NETWORK is "<mode>"
      And I start `NIX_ENV=1 serve -- {{tmp}} never` in the background
      And I wait for the mark "daemon-1"
      When I run `NIX_ENV=2 ask -- {{tmp}}`
      Then stdout is "hello from api-1"
      And a WARN line names "pid {{pid daemon-1}}", "daemon" and "slot 1"
      When I run `NIX_ENV=1 exec -- true`
      Then there is no WARN line

      Examples:
        | mode   |
        | routed |

      @needs-private-network
      Examples:
        | mode    |
        | private |

    @needs-private-network
    Scenario: It has outlived its run, and starts after the run that uses it
      Given the variable NIXFIED_NETWORK is "private"
      And the task "task.serve" has `"leavesDaemons": true`
      And I have run `NIX_ENV=1 svc api start`
      And I start `NIX_ENV=2 ask -- {{tmp}}` in the background
      And I wait for the mark "asking"
      When I have run `NIX_ENV=1 serve -- {{tmp}}`
      And the background command ends
      Then a WARN line names "pid {{pid daemon-1}}" and "slot 1"
      When I run `NIX_ENV=2 exec -- true`
      Then a WARN line names "pid {{pid daemon-1}}" and "slot 1"
      When I send SIGKILL to the process "daemon-1"

    @needs-linux
    Scenario: A daemon that works in its own slot's folder is no cause for a warning
      Given the variable NIXFIED_NETWORK is "routed"
      And a task "task.serve" that runs `(sh daemon.sh "$STATE_DIR" > /dev/null 2>&1 &); await never`
      And I start `NIX_ENV=1 serve` in the background
      And I wait for the mark "daemon-1"
      When I run `NIX_ENV=2 exec -- true`
      Then there is no WARN line

  @needs-redis @needs-linux
  Rule: A caller that has gone before the relay looks

    Background:
      Given the declaration has `"slots": { "network": "routed" }`
      And the service "redis" has `"settings": { "password": "" }`
      And a task "task.send" that runs `mark ready; await paused; printf "$1" > /dev/tcp/127.0.0.1/{{base redis}}; mark sent; await resumed`
      And the task "task.send" requires "redis"

    # The relay is paused meanwhile, so that the caller is sure to be gone.
    Scenario Outline: <what>
      When I start `send -- '<text>'` in the background
      And I wait for the mark "ready"
      And I send SIGSTOP to what listens on port {{base redis}}
      And I set the mark "paused"
      And I wait for the mark "sent"
      And I send SIGCONT to what listens on port {{base redis}}
      And I set the mark "resumed"
      And the background command ends
      Then <outcome>
      When I run `exec -- bash -c 'svc redis start >&2; redis-cli -p $REDIS_PORT exists n'`
      Then stdout is "0"

      Examples:
        | what                                      | text       | outcome                                               |
        | Its data is dropped, and the run says so  | INCR n\r\n | a WARN line names "port {{base redis}}" and "dropped" |
        | A check that the port is open is harmless |            | there is no WARN line                                 |

    Scenario Outline: A run that ends at once has either delivered the data or said so: <service>
      Given a task "task.send" that runs `printf 'INCR n\r\n' > /dev/tcp/127.0.0.1/{{base redis}}`
      And I have run `svc redis <op>`
      When I run the shell command `nixfied send 2>&1; nixfied svc redis start; nixfied svc redis shell -- get n`
      Then stdout matches `^WARN: .*dropped|^1$`

      Examples:
        | service              | op    |
        | the service stays up | start |
        | the service stops    | stop  |
