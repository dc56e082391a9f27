@slots @needs-pid-namespace
Feature: Share the state folder with a sandbox
  A pid means nothing in another pid namespace. So neither side takes the other's live run or service for dead, and both
  see at once when the other has died.

  Background:
    Given a service "api"
    And a task "task.hold" that runs `mark holding; await go; get $API_PORT`
    And a task "task.get" that runs `get $API_PORT`
    And a task "task.pass" that runs `true`
    And the task "task.hold" requires "api"
    And the task "task.get" requires "api"
    And `sandbox` runs a command in "unshare"

  Scenario Outline: A run goes on while <looker> uses its service: <kind>, <runner>
    Given `sandbox` runs a command in "<kind>"
    And I start the shell command `<runs in> nixfied hold` in the background
    And I wait for the mark "holding"
    When I run the shell command `<looks from> sh -c 'nixfied get && nixfied health >&2 && nixfied check-ports >&2'`
    Then the exit code is 0
    And stdout is "hello from api"
    When I run the shell command `<looks from> nixfied runs --json`
    Then the JSON has:
      | [*].status | ["passed", "running"] |
    When I set the mark "go"
    And the background command ends
    Then the exit code is 0
    And stdout is "hello from api"
    And the service "api" was started once

    Examples:
      | kind                          | runner             | runs in | looker    | looks from |
      | unshare                       | run on the host    |         | a sandbox | sandbox    |
      | unshare                       | run in a sandbox   | sandbox | the host  |            |
      | unshare with the host's /proc | run on the host    |         | a sandbox | sandbox    |
      | unshare with the host's /proc | run in its sibling | sandbox | a sandbox | sandbox    |

    @needs-bubblewrap
    Examples:
      | kind       | runner             | runs in | looker    | looks from |
      | bubblewrap | run in its sibling | sandbox | a sandbox | sandbox    |

  Scenario: A service stays up for a run in a sandbox, and stops when that sandbox is killed
    Given a task "task.first" that runs `mark first; await second`
    And the task "task.first" requires "api"
    And I start `first` in the background as "first"
    And I wait for the mark "first"
    And I start the shell command `exec sandbox nixfied hold` in the background
    And I wait for the mark "holding"
    When I set the mark "second"
    And the background command "first" ends
    Then the service "api" is up
    When I send SIGKILL to the background command
    Then nothing is left running

  @needs-bubblewrap
  Scenario Outline: A service in another network cannot be used from <looker>, and is left alone
    Given `sandbox` runs a command in "bubblewrap without the network"
    And I start the shell command `<runs in> nixfied hold` in the background
    And I wait for the mark "holding"
    When I run the shell command `<looks from> nixfied get`
    Then the exit code is 3
    And an ERROR line names "api", "another network namespace" and "--fresh-data"
    When I run the shell command `<looks from> nixfied health`
    Then the exit code is 1
    And the output contains "another network namespace"
    When I run the shell command `<looks from> nixfied get --fresh-data`
    Then stdout is "hello from api"
    When I set the mark "go"
    And the background command ends
    Then stdout is "hello from api"

    Examples:
      | runs in | looker    | looks from |
      |         | a sandbox | sandbox    |
      | sandbox | the host  |            |

  Scenario Outline: A killed sandbox blocks nobody, and <looker> records its run as interrupted
    Given I start the shell command `exec sandbox nixfied hold` in the background
    And I wait for the mark "holding"
    When I send SIGKILL to the background command
    And nothing is left running
    And I run the shell command `<looks from> nixfied get`
    Then stdout is "hello from api"
    And the file "{{registry}}" contains "interrupted"
    And the shell command `[ -z "$(ls {{state}}/v1/projects/*/live)$(find {{state}} -name '*.lock')" ]` succeeds

    Examples:
      | looker           | looks from      |
      | the host         |                 |
      | the next sandbox | sandbox sandbox |

  Scenario Outline: A run in another pid namespace is not signalled: <command>
    Given I start the shell command `<runs in> nixfied hold` in the background
    And I wait for the mark "holding"
    And I remember the run's runId as "run"
    When I run the shell command `<looks from> nixfied <command>`
    Then the exit code is 3
    And an ERROR line names "{{run}}" and "another pid namespace"
    When I set the mark "go"
    And the background command ends
    Then the exit code is 0

    Examples:
      | runs in | looks from | command          |
      |         | sandbox    | stop-run {{run}} |
      | sandbox |            | stop-all-runs    |

  Scenario: A sandbox neither borrows nor releases a slot that the host uses
    Given the declaration has `"slots": { "default": "auto" }`
    And a task "task.wait" that runs `mark waiting; await go`
    And a task "task.slot" that runs `echo $NIX_ENV`
    And I start `wait` in the background
    And I wait for the mark "waiting"
    When I run the shell command `sandbox nixfied slot --fresh-data`
    Then stdout is "9"
    When I run the shell command `sandbox nixfied slots release 0`
    Then the exit code is 3
    And an ERROR line names "task.wait"

  Scenario: A checkout that a sandbox cannot see keeps its services and its lease
    Given the declaration has `"slots": { "default": "auto" }`
    And I have run the shell command `mkdir {{tmp}}/hidden; cp -R . {{tmp}}/hidden/other; cd {{tmp}}/hidden/other; nixfied svc api start`
    When I run the shell command `sandbox sh -c 'mount -t tmpfs tmpfs {{tmp}}/hidden; nixfied slots prune {{tmp}}/hidden/other; nixfied ports --json'`
    Then the process "api" is still running
    When I run `slots --json`
    Then the JSON has:
      | slots[0].checkout | {{tmp}}/hidden/other |
    And I have run `slots stop --project {{tmp}}/hidden/other`

  Scenario: A container that has the state folder at another path is seen alive, and then dead
    Given I start the shell command `mkdir -p {{state}} {{tmp}}/state; exec sandbox sh -c 'mount --bind {{state}} {{tmp}}/state && NIXFIED_STATE_DIR={{tmp}}/state nixfied hold'` in the background
    And I wait for the mark "holding"
    When I run `slots --json`
    Then the JSON has:
      | slots[0].users.length | 2 |
    When I send SIGKILL to the background command
    And nothing is left running
    And I run `get`
    Then stdout is "hello from api"
    And the file "{{registry}}" contains "interrupted"

  Scenario: A container that has the checkout at another path does not make it look deleted
    Given the declaration has `"slots": { "default": "auto" }`
    And I have run `svc api start`
    And I have run the shell script:
      """
      cp -R . {{tmp}}/other; mkdir {{tmp}}/inside
      # The search for a moved checkout ends before it has left this folder.
      mkdir {{tmp}}/inside/{1..2001}
      sandbox sh -ec 'cd {{tmp}}/inside; mount -t tmpfs tmpfs .; cd "$PWD"; mkdir work; mount --bind {{project}} work; mount -t tmpfs tmpfs {{project}}; cd work; nixfied get'
      """
    When I run `ports --json --project {{tmp}}/other`
    Then the JSON has:
      | slot | 1 |
    And the process "api" is still running

  Scenario: With the host's /proc, a sandbox still finds what its own task left running
    Given `sandbox` runs a command in "unshare with the host's /proc"
    And a task "task.leak" that runs `setsid -f sh -c 'mark child; exec sleep 600'; await child`
    When I run the shell command `sandbox nixfied leak`
    Then a WARN line names "task.leak left pid" and "it was stopped"

  Scenario: Sandboxes whose processes have the same pids write one registry
    When I run the shell command `for n in 1 2 3 4; do sandbox nixfied pass & done; wait; nixfied runs --json`
    Then the JSON has:
      | [*].status | ["passed", "passed", "passed", "passed"] |
    And every line of the registry is a whole event, numbered without gap or repeat

  Rule: A server's data is never opened a second time

    @needs-postgres
    Scenario: A sandbox uses the host's PostgreSQL, and replaces its data only once it is stopped
      Given the preset service "postgres"
      And a task "task.count" that runs `psql -XAtc 'select count(*) from notes'`
      And the task "task.count" requires "postgres"
      And I have run `svc postgres start`
      And I have run `svc postgres shell -- -c 'create table notes as select 1'`
      When I run the shell command `sandbox nixfied svc postgres snapshot >&2; sandbox nixfied count`
      Then stdout is "1"
      When I have run `svc postgres shell -- -c 'insert into notes select 2'`
      And I run the shell command `for op in reset rollback restart; do sandbox nixfied svc postgres $op >&2 || echo $?; done; nixfied count`
      Then stdout is:
        """
        3
        3
        3
        2
        """
      And an ERROR line names "another pid namespace" and "svc postgres stop"
      When I run the shell command `sandbox sh -c 'nixfied svc postgres stop && nixfied svc postgres rollback' >&2; nixfied count`
      Then stdout is "1"

    @needs-redis
    Scenario: A keeper is not asked to copy data to a path that it does not have
      Given the preset service "redis"
      And I have run `svc redis start`
      When I run the shell command `mkdir {{tmp}}/state; sandbox sh -c 'mount --bind {{state}} {{tmp}}/state; NIXFIED_STATE_DIR={{tmp}}/state nixfied svc redis snapshot'`
      Then the exit code is 3
      And an ERROR line names "another path"

    Scenario Outline: A <preset> that has outlived its keeper and its guardian is left to the host
      Given the preset service "<preset>"
      And I have run `svc <preset> start`
      And I have run the shell script:
        """
        keeper=$(nixfied svc <preset> status --json | sed -n 's/.*"keeperPid": *\([0-9]*\).*/\1/p')
        guardian=$(grep -l nixfied-guardian $(sed 's|\([0-9]*\) |/proc/\1/cmdline |g' /proc/$keeper/task/$keeper/children) | cut -d/ -f3)
        kill -KILL $guardian $keeper
        """
      When I run the shell command `sandbox nixfied svc <preset> start`
      Then the exit code is 3
      And an ERROR line names "<preset>", "another pid namespace" and "no keeper answers"
      When I run `svc <preset> start`
      Then the exit code is 0

      @needs-postgres
      Examples:
        | preset   |
        | postgres |

      @needs-redis
      Examples:
        | preset |
        | redis  |

    @needs-postgres @needs-bubblewrap
    Scenario: What a killed sandbox had stored in PostgreSQL is there for the host
      Given the preset service "postgres"
      And `sandbox` runs a command in "bubblewrap without the network"
      And a task "task.store" that runs `psql -c 'create table notes as select 7 as n'; mark stored; await never`
      And a task "task.read" that runs `psql -XAtc 'select n from notes'`
      And the task "task.store" requires "postgres"
      And the task "task.read" requires "postgres"
      And I start the shell command `exec sandbox nixfied store` in the background
      And I wait for the mark "stored"
      When I run `read`
      Then the exit code is 3
      When I send SIGKILL to the background command
      And nothing is left running
      And I run `read`
      Then stdout is "7"

  Rule: Where a process cannot be seen at all, it counts as alive

    Scenario: A lock that names no namespace is not broken from a sandbox
      Given I have run `get`
      And I have run the shell command `cd {{state}}/v1/projects/*/checkouts/*/slots/*/services/api; ln -s "4194000:1@$(cut -c1-8 /proc/sys/kernel/random/boot_id)" keeper.lock`
      When I run the shell command `sandbox nixfied get`
      Then the exit code is 3
      And an ERROR line names "cannot be seen from here" and "keeper.lock"
      And the service "api" was started once

    Scenario: A run of another machine is not recorded as interrupted
      Given I start the shell command `exec sandbox nixfied hold` in the background
      And I wait for the mark "holding"
      And I have run the shell script:
        """
        cd {{state}}/v1/projects/*/live
        sed -i 's/@[0-9a-f]*"/@00000000"/; s/"machine":"[^"]*"/"machine":"far"/; s/,"beacon":"[^"]*"//' *.json {{registry}}
        """
      When I run `runs --json`
      Then the JSON has:
        | [*].status | ["running"] |
      And a WARN line names "task.hold", "far" and "cannot be seen from here"

  @needs-bubblewrap
  Rule: With a read-only state folder, a run with fresh data works

    Background:
      Given `sandbox` runs a command in "bubblewrap with a read-only state folder"
      And the variable TMPDIR is "{{tmp}}"
      And the declaration has `"slots": { "default": "auto" }`

    Scenario Outline: The project has no state yet: <flag>
      Given I have run the shell command `mkdir -p {{state}}`
      When I run the shell command `sandbox nixfied get <flag>`
      Then the exit code is 0
      And stdout is "hello from api"
      And an INFO line names "{{state}}", "read-only" and "{{tmp}}/nixfied-state-"

      Examples:
        | flag         |
        | --fresh-data |
        | --ephemeral  |

    Scenario: It keeps clear of the slots that the host uses or has leased
      Given a task "task.wait" that runs `mark waiting-$NIX_ENV; await go`
      And a task "task.slot" that runs `echo $NIX_ENV`
      And the declaration has `"slots": { "max": 3 }`
      And I have run the shell command `cp -R . {{tmp}}/other; nixfied ports --project {{tmp}}/other`
      And I start `NIX_ENV=3 wait` in the background
      And I start `NIX_ENV=2 wait --fresh-data` in the background
      And I wait for the marks "waiting-3" and "waiting-2"
      When I run the shell command `sandbox nixfied slot --fresh-data`
      Then stdout is "1"

    @needs-postgres @needs-redis
    Scenario: It has servers of its own beside the host's
      Given the preset service "postgres"
      And the preset service "redis"
      And a task "task.look" that runs `echo $(psql -XAtc "select count(*) from pg_tables where tablename = 'notes'") $(nixfied svc redis shell -- incr n)`
      And the task "task.look" requires "postgres" and "redis"
      And I have run `svc postgres start`
      And I have run `svc postgres shell -- -c 'create table notes ()'`
      When I run the shell command `sandbox nixfied look --fresh-data`
      Then stdout is "0 1"
      And the service "postgres" is up

    Scenario: A test suite gets a slot
      Given I have run `pass`
      When I run the shell command `sandbox nixfied open-slot --json </dev/null`
      Then the JSON has:
        | slot | 9 |

    Scenario Outline: What needs the slot's own data exits 3, and changes nothing: <command>
      Given I have run `svc api start`
      When I run the shell command `sandbox nixfied <command>`
      Then the exit code is 3
      And an ERROR line names "read-only" and "<way out>"
      And the process "api" is still running

      Examples:
        | command      | way out           |
        | get          | --fresh-data      |
        | svc api stop | NIXFIED_STATE_DIR |
