@output
Feature: Read a run's output
  People get lines that carry their unit's name. Programs get one JSON document.

  Scenario: Each line carries its unit's name, on the stream that it was written to, and lines never mix
    Given a workflow "workflow.ci.full" with the units:
      | unit | command                                             |
      | a    | printf 'one '; mark half; await done; echo line     |
      | b    | await half; echo whole; echo trouble >&2; mark done |
      | c    | printf 'no newline'                                 |
    And the workflow "workflow.ci.full" has `"maxWorkers": 3`
    When I run `ci`
    Then stdout has the lines:
      """
      [a] one line
      [b] whole
      [c] no newline
      """
    And every line of stdout matches `^\[[abc]\] `
    And stderr contains "[b] trouble"

  Scenario: The runtime's own messages are plain ASCII lines on stderr
    Given a workflow "workflow.check" with the units:
      | unit | services | command |
      | a    | api      |         |
      | b    | cache    |         |
      | c    |          | false   |
    When I run `check --exclude-services cache`
    Then stdout is empty
    And every line of stderr matches `^(INFO|WARN|ERROR|OK|SKIP): [ -~]*$`

  Scenario: --json prints the summary and nothing else
    Given a workflow "workflow.ci.full" with the units:
      | unit | services | command    |
      | lint |          | echo noise |
      | e2e  | api      |            |
    And I have run `stateHash`
    And I remember stdout as "hash"
    When I run `ci --json --exclude-services api`
    Then stderr contains "noise"
    And the JSON has:
      | version                    | 1                                                      |
      | runId                      | /./                                                    |
      | target                     | workflow.ci.full                                       |
      | status                     | passed                                                 |
      | exitCode                   | 0                                                      |
      | env                        | dev                                                    |
      | slot                       | 0                                                      |
      | stateHash                  | {{hash}}                                               |
      | startedAt                  | /^\d{4}-\d\d-\d\dT\d\d:\d\d:[\d.]+(Z\|[+-]\d\d:\d\d)$/ |
      | durationMs                 | /^\d+$/                                                |
      | excludedServices           | ["api"]                                                |
      | ephemeralRoot              | null                                                   |
      | units[name=lint].taskId    | task.lint                                              |
      | units[name=e2e].exitCode   | null                                                   |
      | units[name=e2e].attempts   | 0                                                      |
      | units[name=e2e].startedAt  | null                                                   |
      | units[name=e2e].durationMs | 0                                                      |
      | units[name=e2e].log        | null                                                   |
    And I remember the JSON at "units[name=lint].log" as "log"
    And the file "{{log}}" contains "noise"

  Scenario: A failed task's summary is printed, and saved in CI_ARTIFACTS_DIR beside its artifacts
    Given a task "task.test" that runs `echo noise; echo 3 failed > "$CI_ARTIFACTS_DIR/report.txt"; exit 7`
    When I run `CI_ARTIFACTS_DIR={{tmp}}/artifacts test --json`
    Then the exit code is 7
    And I remember the JSON at "runId" as "id"
    And the JSON file "{{tmp}}/artifacts/summary.json" has:
      | runId    | {{id}} |
      | status   | failed |
      | exitCode | 7      |
    And the file "{{tmp}}/artifacts/report.txt" contains "3 failed"

  Scenario: --summary lists every unit with its outcome
    Given a workflow "workflow.check" with the units:
      | unit   | needs | command |
      | format |       |         |
      | lint   |       | false   |
      | report | lint  |         |
    When I run `check --summary`
    Then the output matches `format.*passed|passed.*format`
    And the output matches `lint.*failed|failed.*lint`
    And the output matches `report.*dependency-failed`

  Scenario Outline: Nothing is lost when a task floods a slow reader with <flood>
    Given a workflow "workflow.check" with the units:
      | unit  | command   |
      | flood | <command> |
    When I run the shell command `nixfied check | { sleep 0.5; tr -cd Z | wc -c | tr -d ' '; }`
    Then the exit code is 0
    And stdout is "<bytes>"

    Examples:
      | flood            | command                                 | bytes    |
      | many lines       | head -n 500000 < <(yes ZZZZZZZZZZ)      | 5000000  |
      | one endless line | head -c 30000000 /dev/zero \| tr '\0' Z | 30000000 |

  Scenario: A slow reader holds the task back, rather than filling the runtime's memory
    Given a workflow "workflow.check" with the units:
      | unit  | command                                                |
      | flood | mark started; head -c 64000000 /dev/zero; mark written |
    When I start the shell command `nixfied check | { await started; sleep 1; mark waited; await read; cat > /dev/null; }` in the background
    And I wait for the mark "waited"
    Then the mark "written" is not set
    When I set the mark "read"
    And the background command ends
    Then the exit code is 0
    And the mark "written" is set

  Scenario: A reader that leaves early causes no stack trace, and nothing is left
    Given a workflow "workflow.check" with the units:
      | unit  | command     |
      | count | seq 1000000 |
    When I run the shell command `nixfied check | head -n 1`
    Then stdout is "[count] 1"
    And stderr does not contain "EPIPE" and "    at "
    And nothing is left running

  Scenario: A run stops when its reader has left
    Given the tasks:
      | task       |
      | task.clean |
    And a workflow "workflow.ci" with the units:
      | unit    | services | command                                  |
      | endless | api      | while true; do echo more; sleep 0.01; done |
    And the workflow "workflow.ci" has `"postRun": { "tasks": ["task.clean"] }`
    When I run the shell command `nixfied ci | head -3`
    Then the exit code is 141
    And the task "task.clean" ran once
    And nothing is left running

  Scenario: A failed unit's cause is quoted as it was printed, with a long stack folded and a long line cut
    Given a file "fail.sh" with:
      """
      echo "✕ $1 › b"; for n in $(seq 30); do printf "$2\n" $n; done; false
      """
    And a workflow "workflow.ci" with the units:
      | unit   | command                                                            |
      | node   | . ./fail.sh node '    at run (/app/test.js:%s:1)'                  |
      | java   | . ./fail.sh java '\tat com.shop.Test.run(Test.java:%s)'            |
      | ruby   | . ./fail.sh ruby '\tfrom /app/test.rb:%s:in run'                   |
      | python | . ./fail.sh python '  File "test.py", line %s, in run\\n    run()' |
      | wide   | printf '%0500d\\n' 0; false                                        |
    And the workflow "workflow.ci" has `"execution": { "failFast": false }`
    When I run `ci`
    Then stderr matches `^ERROR:   \| ✕ node › b\n.*test.js:1:1\)\n.*test.js:2:1\)\n.* 28 more lines of the stack$`
    And stderr matches `^ERROR:   \| ✕ java › b\n.*\n.*\n.* 28 more lines of the stack$`
    And stderr matches `^ERROR:   \| ✕ ruby › b\n.*\n.*\n.* 28 more lines of the stack$`
    And stderr matches `^ERROR:   \| ✕ python › b\n.*\n.*\n.* 58 more lines of the stack$`
    And stderr matches `^ERROR:   \| 0{400}\.\.\.$`

  Scenario: The stacks of RSpec, Elixir and Go are folded too
    Given a task "task.fail" that runs:
      """
      echo the cause
      for n in 1 2 3 4 5 6 7 8 9 10; do printf "  # ./a_spec.rb:$n\n  (app 1.0) a.ex:$n\n\t/src/a.go:$n\n"; done; false
      """
    And a workflow "workflow.ci" with the units:
      | unit | task      |
      | fail | task.fail |
    When I run `ci`
    Then stderr matches `\| the cause\n.*\n.*\n.* 28 more lines of the stack$`

  @needs-linux
  Scenario Outline: Output that a full disk cuts short is an error: <words>
    Given a task "task.say" that runs `echo result`
    When I run `<words> >/dev/full`
    Then the exit code is 3
    And an ERROR line names "space"

    Examples:
      | words     |
      | stateHash |
      | say       |

  Scenario: The summary is the same on stdout, in the run's folder and from its record, with the units in serial order
    Given a workflow "workflow.ci.full" with the units:
      | unit | needs | command                           |
      | a    | z, y  | echo "$CI_ARTIFACTS_DIR" > folder |
      | z    |       |                                   |
      | y    |       |                                   |
    When I run `PROJECT_ENV=test NIX_ENV=6 ci --json`
    Then the JSON has:
      | env             | test                 |
      | slot            | 6                    |
      | network         | shared               |
      | ephemeral       | false                |
      | freshData       | false                |
      | shard           | (absent)             |
      | audit           | (absent)             |
      | units[*].name   | ["y", "z", "a"]      |
      | units[*].needs  | [[], [], ["z", "y"]] |
      | units[0].cached | (absent)             |
    When I remember stdout as "summary"
    And I remember the run's runId as "id"
    And I run the shell command `cat "$(cat folder)/summary.json"`
    Then stdout is "{{summary}}"
    When I run `runs {{id}} --json`
    Then stdout is "{{summary}}"
