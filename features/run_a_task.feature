@commands
Feature: Run a task
  A task is a bash command. `run-task` stands aside: the arguments, the streams and the exit code are the task's.

  Scenario Outline: The exit code is the task's own: <command>
    Given a task "task.try" that runs `<command>`
    When I run `run-task task.try`
    Then the exit code is <code>

    Examples:
      | command            | code |
      | true               | 0    |
      | exit 42            | 42   |
      | kill -KILL $$      | 137  |
      | no-such-program    | 127  |
      | false; true        | 1    |
      | (exit 7) \| cat    | 7    |
      | echo $NEVER_SET; : | 1    |

  Scenario: Arguments after -- arrive unchanged, in a folder with an odd name
    Given the project is in the folder "it's a $HOME \"café\""
    And a task "task.show" that runs `printf '[%s]\n' "$@" "${PWD##*/}"`
    When I run `show -- 'two words' '' '$HOME' "it's" '*' --json é`
    Then stdout is:
      """
      [two words]
      []
      [$HOME]
      [it's]
      [*]
      [--json]
      [é]
      [it's a $HOME "café"]
      """

  Scenario: Input and output pass through byte for byte
    Given a task "task.copy" that runs `cat; printf 'no newline' >&2`
    And I have run the shell command `head -c 300000 /dev/urandom > {{tmp}}/in`
    When I run the shell command `nixfied run-task task.copy < {{tmp}}/in | cmp - {{tmp}}/in`
    Then the exit code is 0
    And stderr contains "no newline"

  Scenario: Needed tasks run first, once each, and leave stdout and the exit code to the task
    Given the tasks:
      | task       | needs                 | command          |
      | task.base  |                       | echo noise       |
      | task.left  | task.base             |                  |
      | task.right | task.base             |                  |
      | task.top   | task.left, task.right | echo top; exit 5 |
    When I run `top`
    Then the exit code is 5
    And stdout is "top"
    And stderr contains "[task.base] noise"
    And the tasks ran in the order "task.base", "task.left", "task.right" and "task.top"

  Scenario: A task does not run after a needed task has failed
    Given the tasks:
      | task      | needs                | command |
      | task.base |                      | exit 7  |
      | task.side |                      |         |
      | task.top  | task.base, task.side |         |
    When I run `top --json`
    Then the exit code is 1
    And the units end as:
      | unit      | status   | reason            | exitCode |
      | task.base | failed   |                   | 7        |
      | task.side | canceled | fail-fast         |          |
      | task.top  | skipped  | dependency-failed |          |

  Scenario: A task starts in its workdir
    Given a file "web/index.html" with "home page"
    And the declaration has `"tasks": { "task.show": { "command": "cat index.html", "workdir": "web" } }`
    When I run `show`
    Then stdout is "home page"

  Scenario: A missing workdir is named
    Given the declaration has `"tasks": { "task.show": { "command": "mark ran", "workdir": "nowhere" } }`
    When I run `show`
    Then an ERROR line names "nowhere"
    And the mark "ran" is not set
    And the summary has:
      | status | failed |

  Scenario: The project's node_modules/.bin and the task's runtimeInputs are on PATH
    Given a file "node_modules/.bin/linter" with "echo linted"
    And a file "tools/bin/packer" with "echo packed"
    And I have run the shell command `chmod +x node_modules/.bin/linter tools/bin/packer`
    And the declaration has `"tasks": { "task.build": { "command": "linter; packer", "runtimeInputs": ["tools"] } }`
    When I run `build`
    Then stdout is:
      """
      linted
      packed
      """

  Scenario: exec runs any command with the slot's variables, and starts no service
    Given a service "api"
    When I run `MINE=kept exec -- sh -c 'echo "$API_PORT $MINE"; exit 9'`
    Then the exit code is 9
    And stdout is "{{port api}} kept"
    And the service "api" was never started

  Scenario: exec names a missing program
    Given an empty project
    When I run `exec -- no-such-program`
    Then the exit code is 3
    And an ERROR line names "no-such-program"

  Scenario: Needed tasks run at any depth, and their services start too
    Given the tasks:
      | task   | needs  | services | command                            |
      | task.a | task.b |          |                                    |
      | task.b | task.c |          |                                    |
      | task.c | task.d |          |                                    |
      | task.d |        | api      | : <>"/dev/tcp/127.0.0.1/$API_PORT" |
    When I run `a`
    Then the exit code is 0
    And the tasks ran in the order "task.d", "task.c", "task.b" and "task.a"

  Scenario: The input goes to the task that was asked for, and not to one that it needs
    Given the tasks:
      | task       | needs      | command |
      | task.first |            | cat     |
      | task.read  | task.first | cat     |
    When I run `read` with the input:
      """
      for the task
      """
    Then stdout is "for the task"

  Scenario: exec starts in the folder that it is called from, and in the same folder of a copy
    Given a file "web/index.html" with "home page"
    And an empty project
    And I work in the folder "web"
    When I run `exec -- cat index.html`
    Then stdout is "home page"
    When I run `exec --ephemeral -- sh -c 'cat index.html; rm index.html'`
    Then stdout is "home page"
    And the file "web/index.html" exists
