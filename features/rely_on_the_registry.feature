@registry
Feature: Rely on the registry
  `events.ndjson` is append-only, and replaying it alone gives every run's record.

  Background:
    Given the tasks:
      | task      |
      | task.pass |

  Scenario: The file alone gives every record
    Given the variable NIXFIED_REGISTRY_ROOT is "{{tmp}}/registry"
    And a workflow "workflow.check" with the units:
      | unit | needs | services | command |
      | a    |       | api      |         |
      | b    |       |          | false   |
      | c    | b     |          |         |
    And I run `check`
    And I have run `pass`
    And I have run `runs --json`
    And I remember stdout as "records"
    Then every line of the registry is a whole event, numbered without gap or repeat
    Given I have run the shell command `mkdir {{tmp}}/copy; cp {{tmp}}/registry/events.ndjson {{tmp}}/copy; rm -r {{state}}`
    When I run `NIXFIED_REGISTRY_ROOT={{tmp}}/copy runs --json`
    Then stdout is "{{records}}"

  Scenario: No variable's value is recorded
    Given a file ".env" with "FROM_FILE=secret-one"
    And the task "task.pass" has `"env": { "OWN": "secret-two" }, "passThroughEnv": ["TOKEN"]`
    And I have run `TOKEN=secret-three pass --json`
    Then stdout does not contain "secret-"
    And the file "{{registry}}" does not contain "secret-"

  Scenario: A torn last line is survived
    Given I have run `pass`
    And I have run the shell command `printf '{"version":1,"seq":99,"ty' >> '{{registry}}'`
    When I run `runs --json`
    Then the JSON has:
      | [*].status | ["passed"] |
    Given I have run `pass`
    Then every line of the registry is a whole event, numbered without gap or repeat
    When I run `runs --json`
    Then the JSON has:
      | [*].status | ["passed", "passed"] |

  Scenario: A damaged line is reported by its number, and the rest is still read
    Given I have run `pass`
    And I have run `pass`
    And I have run the shell command `mkdir {{tmp}}/damaged; sed '2s/.*/not an event/' '{{registry}}' > {{tmp}}/damaged/events.ndjson`
    When I run `NIXFIED_REGISTRY_ROOT={{tmp}}/damaged runs --json`
    Then the exit code is 0
    And stderr matches `^WARN:.*(line |:)2\b`
    And the JSON has:
      | [*].status | ["passed", "passed"] |

  Scenario: An event with a wrong field is damaged too, and one of an unknown type is passed over
    Given I have run `pass`
    And I have run the shell script:
      """
      mkdir {{tmp}}/damaged
      sed -e '2s/unit.started/unit.noted/' -e '3s/"passed"/"fine"/' '{{registry}}' > {{tmp}}/damaged/events.ndjson
      """
    When I run `NIXFIED_REGISTRY_ROOT={{tmp}}/damaged runs --json`
    Then stderr matches `^WARN:.*(line |:)3\b`
    And the JSON has:
      | [*].status          | ["passed"] |
      | [0].units[0].status | canceled   |

  @needs-mount-namespace
  Scenario: A full disk gives a clear error, and earlier records stay whole
    Given a file "{{tmp}}/on-a-small-disk.sh" with:
      """
      mount -t tmpfs -o size=1m,mode=700 tmpfs {{tmp}}/disk
      export NIXFIED_STATE_DIR={{tmp}}/disk/state
      nixfied pass
      cat /dev/zero > {{tmp}}/disk/filler 2> /dev/null
      nixfied pass
      echo "full: $?" >&2
      rm {{tmp}}/disk/filler
      nixfied pass
      cp "$(find {{tmp}}/disk -name events.ndjson)" {{tmp}}
      nixfied runs --json
      """
    When I run the shell command `mkdir {{tmp}}/disk; unshare --map-root-user --mount bash {{tmp}}/on-a-small-disk.sh`
    Then stderr contains "full: 3"
    And an ERROR line names "space"
    And the JSON has:
      | [*].status | /^\["passed",.*"passed"\]$/ |
    And every line of the registry is a whole event, numbered without gap or repeat

  @needs-mount-namespace
  Scenario: With a read-only home, the error names NIXFIED_STATE_DIR, and setting that helps
    Given a file "{{tmp}}/as-a-user.sh" with:
      """
      mkdir -m 555 {{tmp}}/home
      HOME={{tmp}}/home XDG_STATE_HOME= NIXFIED_STATE_DIR= nixfied pass; echo "read-only: $?"
      HOME={{tmp}}/home nixfied pass; echo "elsewhere: $?"
      """
    When I run the shell command `unshare --map-user=1000 --map-group=1000 sh {{tmp}}/as-a-user.sh`
    Then stdout contains "read-only: 3" and "elsewhere: 0"
    And an ERROR line names "{{tmp}}/home" and "NIXFIED_STATE_DIR"

  Scenario: Each event has the keys of its type
    Given a workflow "workflow.check" with the units:
      | unit | services | command | maxAttempts |
      | a    | api      | exit 4  | 2           |
      | b    | mail     |         |             |
    And I run `PROJECT_ENV=test NIX_ENV=3 check --exclude-services mail --json`
    And I remember the run's runId as "id"
    When I run the shell command `echo "[$(paste -sd, '{{registry}}')]"`
    Then the JSON has:
      | [0].type                         | run.started      |
      | [0].target                       | workflow.check   |
      | [0].env                          | test             |
      | [0].slot                         | 3                |
      | [0].network                      | shared           |
      | [0].excludedServices             | ["mail"]         |
      | [0].units[*].name                | ["a", "b"]       |
      | [unit=b].reason                  | service-excluded |
      | [attempt=2].unit                 | a                |
      | [status=failed].exitCode         | 4                |
      | [type=service.ready].service     | api              |
      | [type=service.ready].runId       | {{id}}           |
      | [type=service.ready].env         | test             |
      | [type=service.ready].slot        | 3                |
      | [type=service.ready].source      | host             |
      | [type=service.stopped].ephemeral | false            |
      | [type=run.ended].exitCode        | 1                |

  Scenario: A torn last line is kept in events.torn
    Given the variable NIXFIED_REGISTRY_ROOT is "{{tmp}}/registry"
    And I have run the shell command `nixfied pass; printf '{"version":1,"seq":99,"ty' >> {{tmp}}/registry/events.ndjson`
    When I have run `pass`
    Then the file "{{tmp}}/registry/events.torn" is:
      """
      {"version":1,"seq":99,"ty
      """
