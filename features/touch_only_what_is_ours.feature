@stopping
Feature: Delete and signal only what is ours, and only when it is wanted
  Each scenario makes the proof behind a deletion or a signal stale, damaged or someone else's.

  Background:
    Given a service "api"
    And a task "task.hold" that runs `cp "$NIXFIED_CONTEXT" {{tmp}}/entry.json; echo "$NIXFIED_CONTEXT" > {{tmp}}/entry-path`
    And a file "{{tmp}}/precious/file" with "kept"
    And a file "{{tmp}}/plant.sh" with:
      """
      # Puts the live entry of a run that has ended back, changed by a JavaScript statement.
      node -e 'const e = require("{{tmp}}/entry.json"); eval(process.argv[1]); console.log(JSON.stringify(e))' "$1" > "$(cat {{tmp}}/entry-path)"
      """

  Scenario Outline: A context that has ended is never ignored: <command>
    Given I have run `svc api start`
    And I have run `open-slot --json`
    And I remember the JSON at "variables.NIXFIED_CONTEXT" as "context"
    When I run `NIXFIED_CONTEXT={{context}} <command>`
    Then the exit code is 3
    And an ERROR line names "NIXFIED_CONTEXT" and "unset"
    And the service "api" was started once
    And the process "api" is still running

    Examples:
      | command       |
      | svc api reset |
      | slots stop    |
      | hold          |

  Scenario Outline: A dead run's entry that names <what> deletes nothing
    Given I have run `hold --ephemeral`
    And I have run the shell command `sh {{tmp}}/plant.sh '<change>'`
    When I run `hold`
    Then the exit code is 0
    And the file "{{tmp}}/precious/file" exists

    Examples:
      | what                     | change                                                                        |
      | another temporary folder | e.tmpDir = "{{tmp}}/precious"                                                 |
      | another ephemeral root   | e.place.ephemeralRoot = "{{tmp}}/precious"; e.retention.keepFailures = false |
      | no slot at all           | delete e.place                                                                |

  Scenario: A dead run's entry with a damaged owner tag stops nobody's processes
    Given I have run `hold`
    And I have run `svc api start`
    And I have run the shell command `sh {{tmp}}/plant.sh 'e.mark = ""'`
    When I run `hold`
    Then the process "api" is still running

  Scenario: A run's pid that has gone to another process is not signalled
    Given a stranger listens on port {{port far}}
    And I have run `hold`
    And I have run the shell command `sh {{tmp}}/plant.sh 'e.process.pid = {{pid stranger}}; e.process.start = "1" + e.process.start'`
    When I run `stop-all-runs`
    Then the exit code is 0
    And the stranger is still running

  Scenario: A copy of the state folder gives no hold on the original's runs and services
    Given I have run `svc api start`
    And I start `exec -- sh -c 'mark running; sleep 600'` in the background
    And I wait for the mark "running"
    And I have run the shell command `cp -a {{state}} {{tmp}}/copy`
    When I run the shell command `export NIXFIED_STATE_DIR={{tmp}}/copy; nixfied stop-all-runs; nixfied slots stop`
    Then the processes "api" and "running" are still running

  Scenario: Retention leaves alone what it did not make, and follows no link
    Given the declaration has `"runs": { "maxKept": 1 }, "ephemeral": { "maxFailedRoots": 1 }`
    And a task "task.fail" that runs `ln -s {{tmp}}/precious link; ln -s {{tmp}}/precious "$TMPDIR/link"; false`
    And I run `fail --ephemeral`
    And I have run the shell script:
      """
      cd {{state}}/v1/projects/*
      cp -R ephemeral/* ephemeral/copied; mkdir ephemeral/unmarked
      cd checkouts/*/runs
      mkdir notes; ln -s {{tmp}}/precious 1000000000000-aaaaaaaaaaaa
      """
    When I run `fail --ephemeral`
    Then the file "{{tmp}}/precious/file" exists
    And the shell command `cd {{state}}/v1/projects/*; ls -d ephemeral/copied ephemeral/unmarked checkouts/*/runs/notes; [ "$(ls ephemeral | wc -l)" = 3 ]` succeeds

  Scenario: reset removes a link that stands in for the data folder, and not what it leads to
    Given I have run the shell command `nixfied svc api start; nixfied svc api stop --json`
    And I have run the shell command `cd {{state}}/v1/projects/*/checkouts/*/slots/*/services/api; rm -r data; ln -s {{tmp}}/precious data`
    When I run `svc api reset`
    Then the exit code is 0
    And the file "{{tmp}}/precious/file" exists

  Scenario: A lease under another slot's file name frees no other slot
    Given I have run `NIX_ENV=auto ports`
    And I have run the shell command `cd {{state}}/v1/projects/*/leases; sed 's|"checkout":"|&/gone|; s|"state":"|&gone|' 0.json > 5.json`
    When I run `slots --json`
    Then the JSON has:
      | slots[0].ours | true |

  @needs-redis
  Scenario: Data that was put in after a killed first start is set aside, and not deleted
    Given the preset service "redis"
    And I have run `svc redis start`
    And I have run `svc redis status --json`
    And I remember the JSON at "dataDir" as "data"
    And I have run `svc redis stop`
    And I have run the shell command `touch '{{data}}.unfinished'; echo kept > '{{data}}/mine'`
    When I run `svc redis start`
    Then a WARN line names "cut short" and "{{data}}.unfinished-"
    And the shell command `grep kept '{{data}}'.unfinished-*/mine` succeeds
    When I run `svc redis reset`
    Then the shell command `! ls -d '{{data}}'.unfinished*` succeeds

  @needs-postgres
  Scenario: Fresh data never comes from used data
    Given the preset service "postgres"
    And I have run `svc postgres start`
    And I have run `svc postgres status --json`
    And I remember the JSON at "dataDir" as "data"
    And I have run `svc postgres stop`
    And I have run the shell command `find '{{data}}' -type f -exec chmod 400 {} +`
    When I have run `svc postgres reset`
    And I have run `svc postgres start`
    Then the shell command `[ -z "$(find {{state}} -type f -perm 400)" ]` succeeds

  @needs-linux
  Rule: Where a process can lose its owner tag, as on macOS, its group and its descent count too

    Scenario Outline: <preset> starts, is healthy and stops
      Given the preset service "<preset>"
      When I run the shell command `ulimit -x 1000; nixfied svc <preset> start; nixfied health --service <preset>; nixfied check-ports; nixfied svc <preset> stop`
      Then the exit code is 0
      And nothing is left running

      @needs-redis
      Examples:
        | preset |
        | redis  |

      @needs-nginx
      Examples:
        | preset |
        | nginx  |

    Scenario Outline: <what> is gone after kill -9 of the runtime
      Given a task "task.bare" that runs `<command>`
      And a task "task.wait" that runs `mark waiting; sleep 600`
      And the task "task.wait" has `"needs": ["task.bare"]`
      When I start the shell command `ulimit -x 1000; exec nixfied <target>` in the background
      And I wait for the marks <marks>
      And I send SIGKILL to the background command
      Then nothing is left running
      And the process "bare" is gone

      Examples:
        | what                       | command                                                     | target | marks                |
        | A task without variables   | exec env -i /bin/sh -c "$(command -v mark) bare; sleep 600" | bare   | "bare"               |
        | A finished task's child    | env -i /bin/sh -c "$(command -v mark) bare; sleep 600" &    | wait   | "bare" and "waiting" |

    Scenario: A recorded pid that has gone to another process is not signalled
      Given a task "task.stale" that runs `mark waiting; await other; for kind in group process; do echo "$NIXFIED_OWNER $kind $(cat {{tmp}}/pid) 1@boot"; done >> "$(realpath "$TMPDIR")/../leaders"`
      And I start the shell command `ulimit -x 1000; exec nixfied stale` in the background
      And I wait for the mark "waiting"
      When I run the shell command `echo $$ > {{tmp}}/pid; mark other $$; until nixfied runs | grep -q passed; do :; done`
      Then the exit code is 0
