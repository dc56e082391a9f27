@slots
Feature: Give every worktree a slot of its own
  NIX_ENV=auto leases a slot that no other checkout holds. The lease stays with the checkout.

  Background:
    Given a service "api"
    And the declaration has `"slots": { "default": "auto" }`
    And the project is a git repository

  Scenario: Ten worktrees that start in the same instant get ten slots, and keep them
    When I run the shell script:
      """
      for n in 0 1 2 3 4 5 6 7 8 9; do git worktree add -q {{tmp}}/tree-$n; done
      ask() { for n in "$@"; do (cd {{tmp}}/tree-$n; await go; nixfied ports | grep slot > ../$round-$n) & done; }
      round=first ask 0 1 2 3 4 5 6 7 8 9; mark go; wait
      round=again ask 9 4 0; wait
      for n in 9 4 0; do cmp {{tmp}}/first-$n {{tmp}}/again-$n; done
      sort -u {{tmp}}/first-* | grep -c slot
      """
    Then stdout is "10"

  Scenario: A slot whose port is taken is passed over
    Given a stranger listens on port {{port api test 0}}
    When I run `ports --json`
    Then the JSON has:
      | slot | 1 |

  Scenario: A checkout leases the slot in which its service already runs
    Given I have run `NIX_ENV=4 svc api start`
    When I run `ports --json`
    Then the JSON has:
      | slot | 4 |

  Scenario: A checkout does not take another's lease, even where its own service runs
    Given I have run the shell command `git worktree add -q {{tmp}}/other; cd {{tmp}}/other; nixfied ports`
    And I have run `NIX_ENV=0 svc api start`
    When I run `ports --json`
    Then the JSON has:
      | slot | 1 |

  Scenario: Where every idle slot is leased, a run with fresh data borrows the highest of them
    Given the declaration has `"slots": { "max": 2 }`
    And a task "task.ci" that runs `echo $NIX_ENV`
    And I have run the shell command `for n in 0 1; do cp -R . {{tmp}}/$n; nixfied ports --project {{tmp}}/$n; done`
    And I have run `svc api start`
    When I run `ci --fresh-data`
    Then stdout is "1"

  Scenario: A run with fresh data borrows a slot that nobody has leased
    Given a task "task.ci" that runs `echo $NIX_ENV`
    And I have run the shell command `git worktree add -q {{tmp}}/other; cd {{tmp}}/other; NIX_ENV=9 nixfied svc api start`
    And I have run the shell command `cd {{tmp}}/other; nixfied ports; nixfied svc api stop`
    And I have run `svc api start`
    When I run `ci --fresh-data`
    Then stdout is "8"

  Scenario: The lease of a deleted checkout returns, and its services are stopped
    Given I have run the shell command `git worktree add -q {{tmp}}/old; cd {{tmp}}/old; nixfied svc api start`
    And I have run the shell command `git worktree remove {{tmp}}/old`
    When I run `ports --json`
    Then the JSON has:
      | slot | 0 |
    And the process "api" is gone

  Scenario: slots lists the holders
    Given I have run the shell command `git worktree add -q {{tmp}}/other; cd {{tmp}}/other; nixfied ports`
    And I have run `svc api start`
    When I run `slots --json`
    Then the JSON has:
      | slots.length           | 10            |
      | slots[0].checkout      | {{tmp}}/other |
      | slots[1].ours          | true          |
      | slots[1].users[0].name | api           |
      | slots[2].checkout      | null          |
    When I run `slots`
    Then stdout matches `^1 +{{project}} \(this checkout\) +service api \(dev\)`

  Scenario: slots release stops the slot's services, and frees it for another checkout
    Given I have run `svc api start`
    When I run `slots release 0`
    Then an OK line names "slot 0" and "{{project}}"
    And the process "api" is gone
    When I run the shell command `git worktree add -q {{tmp}}/other; cd {{tmp}}/other; nixfied ports --json`
    Then the JSON has:
      | slot | 0 |
    When I run `slots release`
    Then the exit code is 0
    And there is a SKIP line

  Scenario: slots release takes a checkout's name or branch too
    Given I have run the shell command `git worktree add -q -b fix/cart {{tmp}}/other; nixfied ports --project other`
    When I run `slots release fix/cart`
    Then an OK line names "slot 0" and "{{tmp}}/other"

  Scenario: A slot is not released under a run
    Given a task "task.wait" that runs `mark waiting; sleep 600`
    And I start `wait` in the background
    And I wait for the mark "waiting"
    When I run `slots release 0`
    Then the exit code is 3
    And an ERROR line names "task.wait" and "stop-run"

  Scenario Outline: A bad request exits 2: slots <words>
    When I run `slots <words>`
    Then the exit code is 2
    And an ERROR line names "<named>"

    Examples:
      | words      | named   |
      | release 10 | 0 to 9  |
      | release no | unknown |
      | relase 1   | release |

  Scenario Outline: <shell> gets the slot's variables, whatever they hold
    Given the declaration:
      """
      { "env": { "ODD": "it's \\ \\' $(mark ran) `mark ran`\n\"é\" \\" } }
      """
    And a file ".envrc" with:
      """
      eval "$(nixfied env)"
      """
    When I run the shell script:
      """
      export HOME={{tmp}} XDG_CONFIG_HOME={{tmp}} XDG_DATA_HOME={{tmp}} XDG_CACHE_HOME={{tmp}}
      <command>
      """
    Then stdout is:
      """
      {{port api}}
      it's \ \' $(mark ran) `mark ran`
      "é" \
      """
    And the mark "ran" is not set

    Examples:
      | shell | command                                                  |
      | sh    | sh -c '. ./.envrc; printenv API_PORT; printenv ODD' |

    @needs-zsh
    Examples:
      | shell | command                                              |
      | zsh   | zsh -c '. ./.envrc; printenv API_PORT; printenv ODD' |

    @needs-fish
    Examples:
      | shell | command                                                          |
      | fish  | fish -c 'nixfied env \| source; printenv API_PORT; printenv ODD' |

    @needs-direnv
    Examples:
      | shell  | command                                                             |
      | direnv | direnv allow; direnv exec . sh -c 'printenv API_PORT; printenv ODD' |

  Scenario: A lease covers every environment, outlasts a lower one, and the lowest free slot goes to the next checkout
    Given a task "task.slot" that runs `echo $NIX_ENV`
    When I run the shell script:
      """
      for name in a b c; do cp -R . {{tmp}}/$name; done
      slot() { nixfied slot --project {{tmp}}/$1; }
      echo $(slot a; slot b; nixfied slot)
      nixfied slots release --project {{tmp}}/b >&2
      echo $(PROJECT_ENV=test nixfied slot; slot c; slot a; NIX_ENV=7 slot a)
      """
    Then stdout is:
      """
      0 1 2
      2 1 0 7
      """

  Scenario: slots stop takes one slot or all, in every environment, and keeps the lease and another checkout's services
    Given I have run the shell command `cp -R . {{tmp}}/other`
    And I have run `svc api start`
    And I have run `PROJECT_ENV=test svc api start`
    And I have run `NIX_ENV=5 svc api start`
    And I have run `NIX_ENV=6 svc api start --project {{tmp}}/other`
    When I run `slots stop 0 --json`
    Then the JSON has:
      | stopped[*].slot | [0, 0] |
    And port {{port api test 0}} is free
    When I run `slots stop --json`
    Then the JSON has:
      | stopped | [{ "name": "api", "env": "dev", "slot": 5 }] |
    And port {{port api dev 6}} is open
    When I run `slots --json`
    Then the JSON has:
      | slots[0].ours | true |
    And I have run `slots stop --project {{tmp}}/other`

  Scenario: slots release stops that slot's services in every environment, and no other slot's
    Given I have run `PROJECT_ENV=test svc api start`
    And I have run `NIX_ENV=5 svc api start`
    When I have run `slots release`
    Then port {{port api test 0}} is free
    And port {{port api dev 5}} is open

  Scenario: A dry run takes no lease
    Given a task "task.ci" that runs `true`
    And I have run `ci --dry-run`
    When I run `slots --json`
    Then the JSON has:
      | slots[0].checkout | null |

  Rule: Projects that share a state folder avoid each other's ports

    Background:
      Given I have run the shell command `mkdir {{tmp}}/other; sed 's/"id": *"[^"]*"/"id": "other"/' nixfied.config.json > {{tmp}}/other/nixfied.config.json`

    Scenario: Two projects that lease in the same instant get different ports
      When I run the shell command `{ for project in . {{tmp}}/other; do (await go; nixfied ports --project $project) & done; mark go; wait; } | grep API_PORT | sort -u | wc -l`
      Then stdout matches `^ *2$`

    Scenario: A project with other ports takes the same slot number
      Given I have run `ports --project {{tmp}}/other`
      And the declaration has `"ports": { "api": {{base moved}} }`
      When I run `ports --json`
      Then the JSON has:
        | slot | 0 |

    Scenario: A borrowed slot avoids another project's run, although that listens on no port yet
      Given I start `NIX_ENV=9 exec --project {{tmp}}/other -- sh -c 'mark running; sleep 600'` in the background
      And I wait for the mark "running"
      When I run `open-slot --json`
      Then the JSON has:
        | slot | 8 |

    Scenario: The last idle slot is leased although another project has leased its ports
      Given the declaration has `"slots": { "max": 0 }`
      And I have run `ports --project {{tmp}}/other`
      When I run `ports`
      Then the exit code is 0
