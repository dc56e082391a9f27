@commands
Feature: Run a project's command
  `nixfied X` runs `task.X`, else `workflow.X`, else a mode of it.

  Scenario: A task comes before a workflow of the same name, unless a mode is named
    Given a task "task.test" that runs `true`
    And a workflow "workflow.test" with the units:
      | unit |
      | all  |
    And a workflow "workflow.test.quick" with the units:
      | unit |
      | few  |
    When I run `test --json`
    Then the JSON has:
      | target | task.test |
    When I run `test --mode quick --json`
    Then the JSON has:
      | target | workflow.test.quick |
    When I run `run-workflow workflow.test`
    Then the tasks ran in the order "few" and "all"

  Scenario: Without --mode, the only mode runs, or else the default one, unless a workflow has the plain name
    Given a workflow "workflow.ci.basic" with the units:
      | unit |
      | lint |
    And I have run `ci`
    And a workflow "workflow.ci.full" with the units:
      | unit |
      | e2e  |
    When I run `ci`
    Then the exit code is 2
    And the output contains "basic" and "full"
    Given the workflow "workflow.ci.full" has `"default": true`
    When I run `ci`
    Then the tasks ran in the order "lint" and "e2e"
    Given a workflow "workflow.ci" with the units:
      | unit  |
      | plain |
    When I run `ci`
    Then the tasks ran in the order "lint", "e2e" and "plain"

  Scenario Outline: A standard command with nothing declared says how to declare it
    Given an empty project
    When I run `<command>`
    Then the exit code is 3
    And an ERROR line names "task.<command>"

    Examples:
      | command |
      | build   |
      | ci      |
      | format  |

  Scenario Outline: A usage error exits 2 before anything starts: <words>
    Given a workflow "workflow.ci.full" with the units:
      | unit | services |
      | lint | api      |
    When I run `<words>`
    Then the exit code is 2
    And an ERROR line names <names>
    And no task ran
    And the service "api" was never started

    Examples:
      | words                          | names                       |
      | lnit                           | "lnit" and "lint"           |
      | ci --summry                    | "--summry"                  |
      | ci --mode                      | "--mode"                    |
      | ci --mode ful                  | "ful" and "full"            |
      | ci --exclude-services apj      | "apj" and "api"             |
      | ci --only lnit                 | "lnit"                      |
      | run-task task.lnit             | "task.lnit" and "task.lint" |
      | run-task                       | "run-task"                  |
      | run-workflow workflow.gone     | "workflow.gone"             |
      | run-task workflow.ci.full      | "nixfied run-workflow"      |
      | lint --only lint               | "--only" and "is a task"    |
      | CI_MAX_WORKERS=1.5 ci          | "CI_MAX_WORKERS"            |
      | CI_MAX_WORKERS=0 ci            | "above 0"                   |
      | NIXFIED_WORKFLOW_PARALLEL=x ci | "NIXFIED_WORKFLOW_PARALLEL" |

  Scenario: Help lists the built-in commands and the project's own
    Given the declaration has `"tasks": { "task.seed": { "command": "mark ran", "summary": "Fill the database" } }`
    When I run `help`
    Then stdout contains "run-task", "stop-all-runs", "seed" and "Fill the database"
    When I run `help --json`
    Then the JSON has:
      | commands[name=seed].summary | Fill the database |
      | commands[name=ports].group  | slots             |
    When I run `seed --help`
    Then the exit code is 0
    And stdout contains "--exclude-services" and "--dry-run"
    And the mark "ran" is not set

  Scenario: Help needs no project
    When I run `help`
    Then the exit code is 0
    And stdout contains "run-workflow"

  Scenario: A dry run shows the plan, and starts and records nothing
    Given a workflow "workflow.ci.full" with the units:
      | unit   | needs | services |
      | e2e    |       | api      |
      | report | e2e   | cache    |
    When I run `ci --dry-run --exclude-services cache`
    Then the exit code is 0
    And the output contains "e2e", "api", "report" and "service-excluded"
    And no task ran
    And the service "api" was never started
    When I run `runs --json`
    Then the JSON has:
      | length | 0 |

  Scenario: One unit of a workflow runs with what it needs
    Given a workflow "workflow.ci.full" with the units:
      | unit    | needs   |
      | fetch   |         |
      | compile | fetch   |
      | unit    | compile |
      | lint    |         |
    When I run `ci --only unit`
    Then the tasks ran in the order "fetch", "compile" and "unit"

  Scenario: The words after -- go to every declared unit, and not to needed, pre-run or post-run tasks
    Given the tasks:
      | task        | needs       | command     |
      | task.needed |             | echo "<$*>" |
      | task.before |             | echo "<$*>" |
      | task.after  |             | echo "<$*>" |
      | task.say    | task.needed | echo "<$*>" |
    And a workflow "workflow.check" with the units:
      | unit | task     |
      | one  | task.say |
      | two  | task.say |
    And the workflow "workflow.check" has `"preRun": { "tasks": ["task.before"] }, "postRun": { "tasks": ["task.after"] }`
    When I run `check -- a -- b`
    Then stdout is:
      """
      [task.before] <>
      [task.needed] <>
      [one] <a -- b>
      [two] <a -- b>
      [task.after] <>
      """
    When I run `say -- a`
    Then stdout is "<a>"
    And stderr contains "[task.needed] <>"

  Scenario: A task with the name of a built-in command is run with run-task
    Given a task "task.ports" that runs `echo my own`
    When I run `ports`
    Then the exit code is 0
    And stdout does not contain "my own"
    When I run `run-task task.ports`
    Then stdout is "my own"

  Scenario: A dry run's JSON has the slot, the services at any depth, and the units in serial order
    Given the services:
      | service | needs |
      | web     | api   |
      | api     | db    |
    And a workflow "workflow.check" with the units:
      | unit | needs | services |
      | a    | b     | web      |
      | b    |       |          |
      | c    |       | mail     |
    When I run `PROJECT_ENV=test NIX_ENV=4 check --dry-run --json --exclude-services mail`
    Then the JSON has:
      | dryRun           | true                              |
      | env              | test                              |
      | slot             | 4                                 |
      | services.length  | 3                                 |
      | excludedServices | ["mail"]                          |
      | ephemeral        | false                             |
      | freshData        | false                             |
      | units[*].name    | ["b", "a", "c"]                   |
      | units[*].needs   | [[], ["b"], []]                   |
      | units[*].status  | ["planned", "planned", "skipped"] |

  Scenario: run-task, run-workflow, run-workflow-parallel and exec heed the flags of a project's command
    Given a workflow "workflow.check" with the units:
      | unit |
      | a    |
      | b    |
    When I run `run-workflow workflow.check --only b --fresh-data --dry-run --json`
    Then the JSON has:
      | units[*].name | ["b"] |
      | freshData     | true  |
      | ephemeral     | false |
    When I run `run-workflow-parallel workflow.check --shard 2/2 --ephemeral --dry-run --json`
    Then the JSON has:
      | units[*].name | ["b"] |
      | ephemeral     | true  |
    When I run `exec --dry-run -- mark ran`
    Then the exit code is 0
    And the mark "ran" is not set
    When I run `run-task task.a --summary --junit a.xml`
    Then an OK line names "task.a" and "passed"
    And the file "a.xml" contains "tests=\"1\" failures=\"0\""
    And the tasks ran in the order "a"

  Scenario: A command that fails before it has a result still prints one JSON document
    Given a task "task.say" that runs `true`
    When I run `say --json --only a --only b`
    Then the exit code is 2
    And the JSON has:
      | ok        | false           |
      | exitCode  | 2               |
      | errors[0] | /--only.*twice/ |
    When I run `build --json`
    Then the JSON has:
      | ok        | false        |
      | exitCode  | 3            |
      | errors[0] | /task.build/ |
