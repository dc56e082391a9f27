@slots
Feature: Prune the state of checkouts that are gone
  `slots prune` deletes a checkout's state only on proof that the checkout is gone, or when the user names it.

  Background:
    Given a service "api"
    And a task "task.write" that runs `head -c 2000000 /dev/zero > "$STATE_DIR/note"; echo "$STATE_DIR"`
    And the project is a git repository
    And I have run `write`
    And I remember stdout as "own data"
    And I have run the shell command `git worktree add -q {{tmp}}/tree`
    And I have run `write --project {{tmp}}/tree`
    And I remember stdout as "data"

  Scenario: A removed worktree's services stop at the next command, and its data goes only with a prune
    Given I have run `NIX_ENV=3 svc api start --project {{tmp}}/tree`
    And I run `exec --project {{tmp}}/tree --ephemeral -- false`
    And the shell command `ls {{state}}/v1/projects/*/ephemeral/*/source` succeeds
    And I have run the shell command `git worktree remove {{tmp}}/tree`
    When I run `ports`
    Then the process "api" is gone
    When I run `slots prune --dry-run --json`
    Then the JSON has:
      | dryRun             | true              |
      | pruned[*].checkout | ["{{tmp}}/tree"]  |
      | pruned[0].bytes    | /^20\d{5}$/       |
      | kept               | []                |
    And the folder "{{data}}" exists
    When I run `slots prune`
    Then an OK line names "{{tmp}}/tree" and "2.0 MB"
    And the folder "{{data}}" does not exist
    And the folder "{{own data}}" exists
    And the shell command `! ls {{state}}/v1/projects/*/ephemeral/*/source` succeeds
    And the shell command `! grep -rl {{tmp}}/tree {{state}}/v1/projects` succeeds
    When I run `slots prune`
    Then there is a SKIP line

  Scenario: A checkout that was only moved keeps its state, even if git has forgotten it and the user names it
    Given I have run the shell command `mkdir -p {{tmp}}/a/b/c; mv {{tmp}}/tree {{tmp}}/a/b/c/moved; git worktree prune`
    When I run `slots prune --json`
    Then the JSON has:
      | pruned         | []                    |
      | kept[0].reason | moved                 |
      | kept[0].detail | /{{tmp}}.a.b.c.moved/ |
    Given I have run the shell command `mv {{tmp}}/a/b/c/moved {{tmp}}/again`
    When I run `slots prune {{tmp}}/a/b/c/moved`
    Then the exit code is 3
    When I run `write --project {{tmp}}/again`
    Then stdout is "{{data}}"

  Scenario: A worktree that git has removed is pruned without a search of the disk
    Given I have run the shell command `git worktree remove {{tmp}}/tree; git worktree add -q --detach {{tmp}}/elsewhere/tree`
    When I run `slots prune`
    Then the output does not contain "searching"
    And the folder "{{data}}" does not exist

  Scenario Outline: A worktree that was moved beyond the nearest folders keeps its data: <move>
    Given I have run the shell script:
      """
      mkdir -p {{tmp}}/crowd/1/a/b; (cd {{tmp}}/crowd; seq 2 2100 | xargs mkdir)
      far={{tmp}}/crowd/1/a/b/moved; <move>
      """
    When I run `slots prune --json`
    Then the JSON has:
      | kept[0].reason | moved |
    When I run `write --project {{tmp}}/crowd/1/a/b/moved`
    Then stdout is "{{data}}"

    Examples:
      | move                                     |
      | git worktree move {{tmp}}/tree $far      |
      | mv {{tmp}}/tree $far; git worktree prune |

  Scenario Outline: A checkout that is gone can be named by its <what>
    Given I have run the shell command `cd {{tmp}}/tree; git switch -q -c fix/cart; nixfied ports`
    When I run `slots prune <word>`
    Then the exit code is 3
    When I have run the shell command `git worktree remove {{tmp}}/tree`
    And I run `slots prune <word>`
    Then the folder "{{data}}" does not exist

    Examples:
      | what   | word     |
      | name   | tree     |
      | branch | fix/cart |

  @needs-mount-namespace
  Scenario: A checkout whose disk is not mounted is listed, and is deleted only when it is named
    Given I run the shell script:
      """
      mkdir "{{tmp}}/a disk"
      unshare --map-root-user --mount sh -ec 'mount -t tmpfs tmpfs "$0"; cp -R . "$0/away"; nixfied write --project "$0/away"' "{{tmp}}/a disk"
      """
    And I remember stdout as "away"
    When I run `slots prune`
    Then the exit code is 0
    And a WARN line names "{{tmp}}/a disk/away" and "not mounted"
    And the folder "{{away}}" exists
    When I follow the advice in the line with "not mounted"
    Then the folder "{{away}}" does not exist
    And the folder "{{data}}" exists

  Scenario Outline: State with <record> is listed, and is deleted only when it is named
    Given I have run the shell command `rm -r {{tmp}}/tree; record={{data}}/../../../checkout.json; <command>`
    When I run `slots prune`
    Then a WARN line names "no record"
    And the folder "{{data}}" exists
    When <naming>
    Then the folder "{{data}}" does not exist

    Examples:
      | record           | command                              | naming                                           |
      | no record        | rm $record                           | I run `slots prune {{tmp}}/tree`                 |
      | a damaged record | echo '{"version": 1}' > $record      | I follow the advice in the line with "no record" |

  Scenario Outline: Naming <what> deletes nothing
    Given I have run the shell command `<before>`
    When I run `slots prune <path>`
    Then the exit code is <code>
    And the folder "{{data}}" exists

    Examples:
      | what                                  | before                             | path          | code |
      | a checkout that exists                | true                               | {{tmp}}/tree  | 3    |
      | a checkout that exists with no record | rm {{data}}/../../../checkout.json | {{tmp}}/tree  | 3    |
      | a path that was never a checkout      | rm -r {{tmp}}/tree                 | {{tmp}}/other | 2    |

  Scenario: State that a new checkout at the same path will take over is not pruned
    Given I have run the shell command `git worktree remove {{tmp}}/tree; git worktree add -q --detach {{tmp}}/tree`
    When I run `slots prune`
    Then the folder "{{data}}" exists

  Scenario: State that a run is still using is not pruned
    Given I start `exec --project {{tmp}}/tree -- sh -c 'mark running; await done'` in the background
    And I wait for the mark "running"
    And I have run the shell command `rm -r {{tmp}}/tree`
    When I run `slots prune --json`
    Then the JSON has:
      | kept[*].reason | ["in-use"] |
    And the folder "{{data}}" exists

  Scenario: Another project's state is pruned only with --all, which needs no project, and never through a link
    Given a file "{{tmp}}/other/nixfied.config.json" with:
      """
      { "project": { "id": "other" }, "tasks": { "task.link": { "command": "ln -s {{project}} $STATE_DIR/link; echo $STATE_DIR" } } }
      """
    And I have run `link --project {{tmp}}/other`
    And I remember stdout as "theirs"
    And I have run the shell command `rm -r {{tmp}}/other`
    And I note the project's files
    When I run `slots prune`
    Then the folder "{{theirs}}" exists
    When I run the shell command `cd /; nixfied slots prune --all`
    Then the folder "{{theirs}}" does not exist
    And the project's files are unchanged

  @needs-mount-namespace
  Scenario: On a read-only state folder a prune gives a clear error, and deletes nothing
    Given I have run the shell command `rm -r {{tmp}}/tree`
    When I run the shell command `unshare --map-root-user --mount sh -c 'mount --bind -o ro {{state}} {{state}}; nixfied slots prune'`
    Then the exit code is 3
    And an ERROR line names "read-only"
    And the folder "{{data}}" exists

  Scenario: The next prune finishes one that was killed
    Given I have run the shell command `cd {{data}}/../../../../..; mkdir pruned; mv checkouts/tree-* pruned; ln -s 1:dead pruned.lock`
    When I run `slots prune`
    Then the shell command `cd {{state}}/v1/projects/*; [ -z "$(ls pruned)" ] && [ ! -L pruned.lock ]` succeeds

  Scenario: Every gone checkout is pruned, or only those that are named
    Given I have run the shell command `for name in second third; do cp -R . {{tmp}}/$name; nixfied write --project {{tmp}}/$name; done; rm -rf {{tmp}}/{tree,second,third}`
    When I run `slots prune {{tmp}}/second --json`
    Then the JSON has:
      | pruned[*].checkout | ["{{tmp}}/second"] |
    When I run `slots prune --json`
    Then the JSON has:
      | pruned.length | 2 |
    And the folder "{{data}}" does not exist
    And the folder "{{own data}}" exists

  Scenario: A dry run leaves the cache as it is, and a prune says how much of it went
    Given the task "task.build" has `"command": "head -c 100000 /dev/urandom > out", "inputs": ["*.json"], "outputs": ["out"]`
    And I have run `build`
    And the declaration has `"cache": { "maxBytes": 1 }`
    And I have run `slots prune --dry-run`
    When I run `slots prune --json`
    Then the JSON has:
      | cache.entries | 1           |
      | cache.bytes   | /^10\d{4}$/ |
