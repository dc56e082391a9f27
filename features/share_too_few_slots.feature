@slots
Feature: Have more checkouts than slots
  When no slot is free, the lease that has been idle longest is taken. Both checkouts are told, and no data is lost.

  Background:
    Given the declaration has `"slots": { "default": "auto", "max": 1 }`
    And a service "api"
    And a task "task.write" that runs `echo "$1" > "$STATE_DIR/note"`
    And a task "task.read" that runs `echo $NIX_ENV $(cat "$STATE_DIR/note" 2>/dev/null || echo nothing)`
    And the project is a git repository
    And I have run the shell command `for name in a b; do git worktree add -q {{tmp}}/$name; nixfied write --project $name -- of-$name; done`

  Scenario: Both are told, once, and the data follows
    When I run `read`
    Then stdout is "0 nothing"
    And an INFO line names "slot 0" and "{{tmp}}/a"
    When I run `read --project a`
    Then stdout is "1 of-a"
    And a WARN line names "{{project}}", "slot 0" and "slot 1"
    When I run `read --project a`
    Then there is no WARN line

  Scenario Outline: The last use counts, and not the lease's age: <use>
    Given I have run the shell command `cd {{tmp}}/a; <use>`
    When I run `read`
    Then stdout is "1 nothing"

    Examples:
      | use                                                                          |
      | nixfied ports                                                                |
      | NIX_ENV=0 nixfied ports                                                      |
      | nixfied exec -- env -i PATH="$PATH" NIXFIED_STATE_DIR={{state}} nixfied ports --project b |

  Scenario: A slot in which something runs is never taken, in whatever environment
    Given I have run `PROJECT_ENV=test svc api start --project a`
    And I start `exec --project b -- sh -c 'mark running; await done'` in the background
    And I wait for the mark "running"
    When I run `read`
    Then the exit code is 3
    And an ERROR line names "{{tmp}}/a" and "api"
    And an ERROR line names "slots release"
    When I have run the shell command `mark done`
    And the background command ends
    And I run `read`
    Then stdout is "1 nothing"
    And the process "api" is still running
    And I have run `slots stop --project a`

  Scenario: Checkouts that start in the same instant never share a slot
    When I run the shell script:
      """
      for n in 1 2 3 4 5; do git worktree add -q {{tmp}}/new-$n; done
      for n in 1 2 3 4 5; do
        (await go; nixfied exec --project {{tmp}}/new-$n -- sh -c "echo \$NIX_ENV >> {{tmp}}/slots; mark in-$n; await done" || mark in-$n) &
      done
      mark go; await in-1 in-2 in-3 in-4 in-5; mark done; wait
      echo $(sort {{tmp}}/slots)
      """
    Then stdout is "0 1"

  Scenario: A dry run takes nothing
    Given I have run `read --dry-run`
    When I run `slots --json`
    Then the JSON has:
      | slots[*].checkout | ["{{tmp}}/a", "{{tmp}}/b"] |

  Scenario: A shell that still has the lost slot's variables is led to the checkout's new slot
    When I run the shell command `cd {{tmp}}/b; eval "$(nixfied env)"; nixfied ports --project a >&2; nixfied ports --project {{project}} >&2; nixfied read`
    Then stdout is "0 of-b"
    And a WARN line names "stale" and "slot 1"

  @needs-redis
  Scenario: A server's data and snapshots follow
    Given the preset service "redis"
    And I have run the shell script:
      """
      for name in a b; do cp nixfied.config.json {{tmp}}/$name; done
      cd {{tmp}}/a; nixfied svc redis start
      nixfied svc redis shell -- set n 1; nixfied svc redis snapshot; nixfied svc redis shell -- set n 2
      nixfied svc redis stop; nixfied ports --project b; nixfied ports --project {{project}}
      """
    When I run the shell command `cd {{tmp}}/a; for op in start rollback; do nixfied svc redis $op >&2; nixfied svc redis shell -- get n; done; nixfied slots stop >&2`
    Then stdout is:
      """
      2
      1
      """
    And an INFO line names "slot 0 to slot 1"
