@registry
Feature: Look at past runs
  Every run has a record and logs.

  Background:
    Given a task "task.pass" that runs `true`
    And a workflow "workflow.check" with the units:
      | unit | command                    |
      | lint | echo 3 problems >&2; false |

  Scenario: runs lists the newest first
    Given I have run `pass`
    When I run `check --json`
    And I remember the run's runId as "id"
    And I run `runs --json`
    Then the JSON has:
      | [*].target | ["workflow.check", "task.pass"] |
      | [*].status | ["failed", "passed"]            |
    When I run `runs --limit 1`
    Then stdout matches `{{id}}.*failed`
    And stdout does not contain "task.pass"

  Scenario: runs shows twenty, unless asked for all
    When I run `pass` 21 times at once
    And I run `runs --json`
    Then the JSON has:
      | length | 20 |
    When I run `runs --all --json`
    Then the JSON has:
      | length | 21 |
    And every line of the registry is a whole event, numbered without gap or repeat

  Scenario: runs <id> gives the summary, and takes a unique prefix
    When I run `check --json`
    And I remember the run's runId as "id"
    And I remember the JSON at "units" as "units"
    And I run the shell command `id={{id}}; nixfied runs "${id%?}" --json`
    Then the JSON has:
      | runId    | {{id}}    |
      | exitCode | 1         |
      | units    | {{units}} |
    When I run `runs {{id}}`
    Then stdout matches `lint.*failed|failed.*lint`

  Scenario Outline: <words> exits 2
    When I run `<words>`
    Then the exit code is 2
    And an ERROR line names "<name>"

    Examples:
      | words             | name        |
      | runs no-such-run  | no-such-run |
      | runs --limit some | --limit     |
      | logs no-such-run  | no-such-run |

  Scenario: logs prints a unit's log
    When I run `check --json`
    And I remember the run's runId as "id"
    And I run `logs {{id}} lint`
    Then stdout is "3 problems"
    When I run `logs {{id}} lnit`
    Then the exit code is 2
    And an ERROR line names "lnit" and "lint"

  Scenario: logs follows a running unit to its end
    Given a task "task.lint" that runs `echo early; mark started; await go; echo late`
    When I start `check` in the background as "run"
    And I wait for the mark "started"
    And I remember the run's runId as "id"
    And I start `logs {{id}} lint --follow` in the background
    And the background command prints "early"
    And I set the mark "go"
    And the background command ends
    Then the exit code is 0
    And stdout is:
      """
      early
      late
      """

  Scenario: Old runs lose their logs and artifacts, and keep their records
    Given the declaration has `"runs": { "maxKept": 1 }`
    When I run `check --json`
    And I remember the run's runId as "id"
    And I remember the JSON at "units[0].log" as "old log"
    And I run `check`
    And I run `check --json`
    And I remember the JSON at "units[0].log" as "new log"
    Then the file "{{old log}}" does not exist
    And the file "{{new log}}" exists
    When I run `runs {{id}} --json`
    Then the JSON has:
      | status | failed |

  Scenario: The newest so many runs keep their logs, and so does an older one that is still running
    Given the declaration has `"runs": { "maxKept": 2 }`
    And a task "task.note" that runs `echo "$CI_ARTIFACTS_DIR" > "{{tmp}}/$1"; mark "$1"; await ${2:-}`
    And I start `note -- running never` in the background
    And I wait for the mark "running"
    When I run the shell script:
      """
      for name in first second third; do nixfied note -- $name; done
      for name in running first second third; do [ ! -d "$(cat {{tmp}}/$name)" ] || kept+=($name); done
      echo "${kept[@]}"
      """
    Then stdout is "running second third"
    When I run `runs --limit 4 --json`
    Then the JSON has:
      | [*].status | ["passed", "passed", "passed", "running"] |
    When I remember the JSON at "[2].runId" as "first"
    And I run `logs {{first}}`
    Then the exit code is 3
    And an ERROR line names "runs.maxKept"

  Scenario: Logs are kept for 30 days by the time in their folder's name, and 0 switches a limit off
    Given I have run `pass`
    And a file "{{tmp}}/ages.sh" with:
      """
      cd {{state}}/v1/projects/*/checkouts/*/runs
      for days; do mkdir $((($(date +%s) - days * 86400 - 3600) * 1000))-0000000000$days; done
      ls | sed -n 's/.*-0000000000//p' | xargs
      """
    And I have run the shell command `bash {{tmp}}/ages.sh 29 30`
    And the declaration has `"runs": { "maxKept": 0, "maxAgeDays": 0 }`
    When I run the shell command `nixfied pass; bash {{tmp}}/ages.sh`
    Then stdout is "30 29"
    Given the declaration has `"runs": { "maxAgeDays": 30 }`
    When I run the shell command `nixfied pass; bash {{tmp}}/ages.sh`
    Then stdout is "29"

  Scenario: logs prints every unit's log under its name, or only that of the named unit and run
    Given a workflow "workflow.build" with the units:
      | unit | command       |
      | a    | echo "one $1" |
      | b    | echo "two $1" |
    And I have run `build --json -- earlier`
    And I remember the run's runId as "id"
    And I have run `build -- later`
    When I run `logs {{id}}`
    Then stdout is:
      """
      [a] one earlier
      [b] two earlier
      """
    When I run `logs {{id}} b`
    Then stdout is "two earlier"

  Scenario: A prefix that fits two runs is refused with both ids
    Given I have run the shell script:
      """
      nixfied pass; nixfied pass; mkdir {{tmp}}/alike
      sed 's/"runId":"../"runId":"zz/' {{state}}/v1/projects/*/checkouts/*/registry/events.ndjson > {{tmp}}/alike/events.ndjson
      """
    When I run `NIXFIED_REGISTRY_ROOT={{tmp}}/alike runs zz`
    Then the exit code is 2
    And stderr matches `zz\w+, zz\w+`

  Scenario: runs lists the checkout's runs of every slot, and none of another checkout's
    Given I have run the shell command `cp -R . {{tmp}}/other; NIX_ENV=2 nixfied pass; PROJECT_ENV=test nixfied pass; nixfied pass --project {{tmp}}/other`
    When I run `runs --json`
    Then the JSON has:
      | [*].env  | ["test", "dev"] |
      | [*].slot | [0, 2]          |
