@output
Feature: Watch a run, and learn why it failed
  A terminal shows what runs and what waits. A failed run ends with what its reader needs next.

  @needs-terminal
  Rule: A terminal shows live progress

    Background:
      Given a service "api" that runs `await serve; exec serve api`
      And a workflow "workflow.ci.full" with the units:
        | unit    | needs | services | locks | command              |
        | build   |       |          | disk  | echo built; await go |
        | e2e     |       | api      |       |                      |
        | package |       |          | disk  |                      |
        | report  | build |          |       |                      |
      And the workflow "workflow.ci.full" has `"maxWorkers": 4`

    Scenario: It says what runs, for how long and what waits, and leaves only plain lines behind
      When I start `NO_COLOR= ci` on a terminal
      Then the terminal comes to show `build +running \d+(ms|\.\ds)`
      And the terminal comes to show `service api +starting \d`
      And the terminal comes to show `e2e +waits for service api`
      And the terminal comes to show `package +waits for lock disk, which build holds`
      And the terminal comes to show `report +waits for build`
      When I set the mark "serve"
      And I set the mark "go"
      And the background command ends
      Then the exit code is 0
      And every line on the terminal matches `^(INFO: |OK: |\[build\] built$)`
      And the output matches `\x1b\[\d+m`

    Scenario Outline: With <setting> there is <what>
      Given I set the mark "serve"
      When I start `<setting> ci` on a terminal
      Then the terminal comes to show `<shown>`
      When I set the mark "go"
      And the background command ends
      Then the output matches `^(?![^]*<absent>)(INFO): workflow`

      Examples:
        | setting    | what             | shown           | absent       |
        | NO_COLOR=1 | no colour        | waits for build | \x1b\[[\d;]*m |
        | CI=true    | only plain lines | build started   | \x1b         |
        | TERM=dumb  | only plain lines | build started   | \x1b         |

    Scenario: A task has the terminal to itself once its services are up
      Given a task "task.ask" that runs `read -r -p "Name? " name; sleep 0.3; echo "Hello, $name"`
      And the task "task.ask" requires "api"
      When I start `ask` on a terminal
      Then the terminal comes to show `task.ask +waits for service api`
      When I set the mark "serve"
      And the background command prints "Name?"
      And I type "Ada"
      And the background command ends
      Then every line on the terminal matches `^(OK: .*|Name\? Ada|Hello, Ada)$`

  Rule: The summary ends with the failed unit

    Scenario: Its last lines, its log, and a command that reruns just that unit in the same slot
      Given a task "task.t" that runs `seq 40; printf '\033[31mslot %s %s %s\033[0m\a\n' "$PROJECT_ENV" "$NIX_ENV" "$1"; exit 3`
      And the tasks:
        | task       |
        | task.other |
      And the declaration:
        """
        { "workflows": { "workflow.check": { "units": { "a": { "taskId": "task.other" }, "it's é $(x)": { "taskId": "task.t" } } } } }
        """
      When I run the shell script:
        """
        unset npm_command
        PROJECT_ENV=test NIX_ENV=2 nixfied check -- 'two words' 2> {{tmp}}/said > /dev/null || cat {{tmp}}/said
        """
      Then stdout matches `\| 40\nERROR: +\| slot test 2 two words\\u0007\nERROR: log: \S+\.log\nERROR: rerun: .*--only.*\n$`
      And stdout does not contain "| 20"
      When I run the shell command `eval "$(sed -n 's/^ERROR: rerun: //p' {{tmp}}/said)"`
      Then the exit code is 1
      And stdout contains "slot test 2 two words"
      And the task "task.other" ran once
      Given I remember the run's runId as "id"
      When I run `runs {{id}}`
      Then stdout matches `rerun: PROJECT_ENV=test NIX_ENV=2 .*--only`

    Scenario: At most five failed units are shown, the first to fail comes last, and each has its last 15 lines
      Given a task "task.t" that runs `seq 40; false`
      And a workflow "workflow.check" with the units:
        | unit | task   |
        | a    | task.t |
        | b    | task.t |
        | c    | task.t |
        | d    | task.t |
        | e    | task.t |
        | f    | task.t |
      And the workflow "workflow.check" has `"execution": { "failFast": false }`
      When I run the shell command `nixfied check 2> said > /dev/null || sed -n 's/^ERROR: rerun: .*--only //p' said | xargs`
      Then stdout is "e d c b a"
      When I run the shell command `sed -n 's/^ERROR: *| //p' said | tail -n 16 | xargs`
      Then stdout is "40 26 27 28 29 30 31 32 33 34 35 36 37 38 39 40"

    Scenario: The command that reruns a unit keeps the exclusions and the copy, and a task gets one with --summary
      Given a service "api"
      And a service "mail"
      And a workflow "workflow.check" with the units:
        | unit | command               |
        | lint | echo the cause; false |
      When I run `check --ephemeral --exclude-services mail,api`
      Then an ERROR line names "rerun:", "run-workflow workflow.check --only lint", "--exclude-services api,mail" and "--ephemeral"
      When I run `lint --summary -- word`
      Then an ERROR line names "| the cause"
      And an ERROR line names "rerun:" and "run-task task.lint -- word"
