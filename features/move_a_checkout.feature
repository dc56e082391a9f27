@slots
Feature: Move a checkout
  A checkout is known by its folder, whatever its path. It keeps its data, backups, runs and lease through a move.

  Background:
    Given a service "api"
    And the declaration has `"slots": { "default": "auto" }`
    And a task "task.write" that runs `echo "$1" > "$STATE_DIR/note"; echo written`
    And a task "task.read" that runs `echo "$NIX_ENV $(cat "$STATE_DIR/note" 2>/dev/null || echo nothing)"`
    And I have run the shell command `nixfied ports; cp -R . {{tmp}}/app; cd {{tmp}}/app; nixfied write -- mine`

  Scenario: A renamed checkout keeps its data, runs and lease, and its running service
    Given I have run the shell command `cd {{tmp}}/app; nixfied svc api start; mv ../app ../renamed`
    And I work in the folder "{{tmp}}/renamed"
    When I run `read`
    Then stdout is "1 mine"
    And an INFO line names "moved from {{tmp}}/app"
    When I run `runs --json`
    Then stderr is empty
    And the JSON has:
      | [*].target | ["task.read", "task.write"] |
    When I remember the JSON at "[1].runId" as "earlier"
    And I run `logs {{earlier}}`
    Then stdout contains "written"
    When I run `svc api stop`
    Then the process "api" is gone

  Scenario: It keeps them when another checkout runs first
    Given I have run the shell command `cd {{tmp}}/app; nixfied svc api start; mkdir ../deeper; mv ../app ../deeper/renamed`
    When I run `slots --json`
    Then the JSON has:
      | slots[1].checkout | {{tmp}}/deeper/renamed |
    And the process "api" is still running
    When I run the shell command `cd {{tmp}}/deeper/renamed; nixfied read; nixfied svc api stop >&2`
    Then stdout is "1 mine"

  Scenario: A checkout that could not be found gets its data back, even if its slot was given away
    Given I have run the shell command `mkdir {{tmp}}/node_modules; mv {{tmp}}/app {{tmp}}/node_modules/hidden`
    And I have run the shell command `cp -R . {{tmp}}/third; cd {{tmp}}/third; nixfied write -- theirs`
    When I run `read --project {{tmp}}/node_modules/hidden`
    Then stdout is "2 mine"
    And an INFO line names "slot 1" and "slot 2"
    When I run `read --project {{tmp}}/third`
    Then stdout is "1 theirs"

  Scenario: Data that the new slot already has is not replaced
    Given I have run `NIX_ENV=2 write --project {{tmp}}/app -- other`
    And I have run the shell command `mkdir {{tmp}}/node_modules; mv {{tmp}}/app {{tmp}}/node_modules/hidden`
    And I have run the shell command `cp -R . {{tmp}}/third; nixfied ports --project {{tmp}}/third`
    When I run `read --project {{tmp}}/node_modules/hidden`
    Then stdout is "2 other"
    And a WARN line names "NIX_ENV=1"
    When I run `NIX_ENV=1 read --project {{tmp}}/node_modules/hidden`
    Then stdout is "1 mine"

  Scenario: A copy is a new checkout
    Given I have run the shell command `cp -a {{tmp}}/app {{tmp}}/copy`
    When I run `NIX_ENV=1 read --project {{tmp}}/copy`
    Then stdout is "1 nothing"
    When I run `read --project {{tmp}}/app`
    Then stdout is "1 mine"

  Scenario: A new checkout at a deleted one's path keeps that data, and is told so once
    Given I have run the shell command `rm -r {{tmp}}/app; cp -R . {{tmp}}/app`
    When I run `read --project {{tmp}}/app`
    Then stdout is "1 mine"
    And a WARN line names "new checkout" and "reset"
    When I run `read --project {{tmp}}/app`
    Then there is no WARN line

  Scenario: A new checkout elsewhere does not get a deleted one's data, although it may get its inode
    Given I have run the shell command `rm -r {{tmp}}/app; cp -R . {{tmp}}/next`
    When I run `read --project {{tmp}}/next`
    Then stdout is "1 nothing"

  Scenario Outline: A new checkout at a moved one's path starts empty, when <first> runs first
    Given I have run the shell command `mv {{tmp}}/app {{tmp}}/old; cp -R . {{tmp}}/app; nixfied ports --project {{tmp}}/<first>`
    When I run the shell command `nixfied read --project {{tmp}}/old; nixfied read --project {{tmp}}/app`
    Then stdout is:
      """
      1 mine
      2 nothing
      """

    Examples:
      | first |
      | app   |
      | old   |

  Scenario: Two checkouts that swap their names keep their own data
    When I run the shell script:
      """
      cp -R . {{tmp}}/other; cd {{tmp}}; nixfied write --project other -- theirs >&2
      mv app aside; mv other app; mv aside other
      nixfied read --project other; nixfied read --project app
      """
    Then stdout is:
      """
      1 mine
      2 theirs
      """

  Scenario: A dry run finds a moved checkout's slot, and records nothing
    Given I have run the shell command `mv {{tmp}}/app {{tmp}}/renamed`
    When I run `validate-env --json --project {{tmp}}/renamed`
    Then the JSON has:
      | slot | 1 |
    And the shell command `! grep -r renamed {{state}}/v1/projects` succeeds

  @needs-mount-namespace
  Scenario: On a read-only state folder the move gives a clear error, and the next command finds everything
    Given I have run the shell command `mv {{tmp}}/app {{tmp}}/renamed`
    When I run the shell command `unshare --map-root-user --mount sh -c 'mount --bind -o ro {{state}} {{state}}; nixfied read --project {{tmp}}/renamed'`
    Then the exit code is 3
    And an ERROR line names "read-only" and "NIXFIED_STATE_DIR"
    When I run `read --project {{tmp}}/renamed`
    Then stdout is "1 mine"

  Scenario Outline: A moved checkout is found again after damage to <file>
    Given I have run the shell command `mv {{tmp}}/app {{tmp}}/renamed; nixfied ports --project {{tmp}}/renamed`
    And I have run the shell command `for file in {{state}}/v1/projects/*/<file>; do echo '{"vers' > "$file"; done`
    When I run `read --project {{tmp}}/renamed`
    Then stdout is "1 mine"

    Examples:
      | file                          |
      | checkouts/app-*/checkout.json |
      | index/path-*                  |
      | index/[0-9]*                  |
