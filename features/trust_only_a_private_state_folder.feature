@slots @own-caches
Feature: Load nothing from a state folder that others can write to
  The state folder holds compiled code and compiled declarations. Whoever can change those can run commands as the user.

  Background:
    # Node keeps no compiled code while it measures coverage.
    Given the variable NODE_V8_COVERAGE is ""
    And a task "task.greet" that runs `echo honest`
    And I have run `greet`

  Scenario Outline: With <folder> at mode <mode>, a run is refused as validate-env says
    Given I have run the shell command `cd {{state}}; sed -i.old s/honest/planted/ v1/cache/assets/*/*.json; chmod <mode> <folder>`
    When I run `greet`
    Then the exit code is 3
    And stdout is empty
    And an ERROR line names "open to other users" and "chmod 700"
    When I run `validate-env --json`
    Then the check "folders" fails, naming "open to other users" and "chmod 700"
    When I run `stateHash --canonical`
    Then stdout contains "honest"
    And stdout does not contain "planted"

    Examples:
      | folder          | mode |
      | .               | 777  |
      | v1              | 777  |
      | v1/cache        | 1777 |
      | v1/cache/assets | 707  |
      | v1/cache/code   | 777  |

  Scenario Outline: Every command that uses the state refuses it: <command>
    Given I have run the shell command `chmod 777 {{state}}`
    When I run `<command>`
    Then the exit code is 3
    And an ERROR line names "{{state}}" and "open to other users"

    Examples:
      | command           |
      | runs              |
      | greet --dry-run   |
      | slots prune --all |

  Scenario: help works, and neither reads nor writes the open folder's compiled code
    Given I have run the shell command `nixfied help; cd {{state}}; chmod 777 .; for file in v1/cache/code/*; do rm $file; mkfifo $file; done`
    When I run `help`
    Then the exit code is 0
    And stdout contains "greet"
    And the shell command `[ -z "$(find {{state}}/v1/cache/code -type f)" ]` succeeds

  Scenario: A declaration's cached translation is not run either
    Given a file "{{tmp}}/typed/nixfied.config.ts" with:
      """
      export default { project: { id: "typed" }, tasks: { "task.greet": { command: "echo honest" } } };
      """
    And I have run `greet --project {{tmp}}/typed`
    And I have run the shell command `cd {{state}}; sed -i.old 's/\(.*\)honest/\1planted/' v1/cache/modules/*; chmod 777 .`
    When I run `stateHash --canonical --project {{tmp}}/typed`
    Then stdout contains "honest"

  Scenario: The advice mends it
    Given I have run the shell command `chmod 777 {{state}}`
    When I run `greet`
    And I follow the advice in the line with "open to other users"
    And I run `greet`
    Then stdout is "honest"

  Scenario Outline: An ordinary state folder is accepted: <how>
    When I run the shell command `export NIXFIED_STATE_DIR={{tmp}}/own; <how> {{tmp}}/own; nixfied greet; nixfied validate-env >&2`
    Then the exit code is 0
    And stdout is "honest"

    Examples:
      | how           |
      | mkdir -m 755  |
      | mkdir -m 1777 |

    @needs-root @needs-linux
    Examples: Root's group is a private one
      | how              |
      | umask 002; mkdir |

  @needs-root
  Scenario Outline: <change> is refused
    Given I have run the shell command `cd {{state}}; <change>`
    When I run `greet`
    Then the exit code is 3
    And an ERROR line names "<cause>"
    When I run `validate-env --json`
    Then the check "folders" fails, naming "<cause>"

    Examples:
      | change                        | cause                          |
      | chown 4711 .                  | belongs to user 4711           |
      | chown 4711 v1/cache/code      | only a cache, so delete it     |
      | chgrp 4711 .; chmod 770 .     | open to other users (mode 770) |
      | chown 4711 v1/projects/*/live | belongs to user 4711           |

  @needs-root
  Scenario: What another user left in the cache while it was open is compiled again
    Given I have run the shell command `cd {{state}}/v1/cache; sed -i.old s/honest/planted/ assets/*/*.json; chown -R 4711 assets/*`
    When I run `greet`
    Then stdout is "honest"
