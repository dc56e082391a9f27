@services @needs-redis
Feature: Get a replaced snapshot back
  A snapshot may be the only copy of some data. So one that is replaced is kept under a numbered name.

  Background:
    Given the preset service "redis"
    And the declaration has `"slots": { "default": "auto" }`
    And a task "task.redis" that runs `redis-cli -p "$REDIS_PORT" "$@"`
    And the task "task.redis" requires "redis"
    And I have run `redis -- set word precious`

  Scenario: A snapshot after a reset says how to get the earlier one back
    Given I have run `svc redis snapshot`
    And I have run `svc redis reset`
    When I run `svc redis snapshot`
    And I follow the advice in the line with "rollback default@1"
    And I run `redis -- get word`
    Then stdout is "precious"

  Scenario: Without a name, rollback never picks a replaced snapshot
    Given I have run `svc redis snapshot work`
    And I have run `redis -- set word later`
    And I have run `svc redis snapshot work`
    And I have run `svc redis reset`
    When I run `svc redis rollback --json`
    Then the JSON has:
      | name | work |
    When I run `redis -- get word`
    Then stdout is "later"
    When I run `svc redis list-snapshots --json`
    Then the JSON has:
      | [*].name | ["work", "work@1"] |

  Scenario: A worktree's own data outlasts any number of clones, and each deletion is announced
    Given the project is a git repository
    And I have run the shell command `git worktree add -q {{tmp}}/other; cd {{tmp}}/other; nixfied redis -- set word theirs`
    And I have run the shell command `for count in 1 2 3 4 5; do nixfied svc redis clone --from {{tmp}}/other; done`
    When I run `svc redis clone --from {{tmp}}/other`
    Then a WARN line names "before-clone@2" and "next"
    When I run `svc redis clone --from {{tmp}}/other`
    Then a WARN line names "before-clone@2" and "is deleted"
    When I run `svc redis list-snapshots --json`
    Then the JSON has:
      | [*].name | ["before-clone", "before-clone@6", "before-clone@5", "before-clone@4", "before-clone@3", "before-clone@1"] |
    When I remember the JSON at "[0].file" as "file"
    Then the shell command `test $(find "$(dirname '{{file}}')" -mindepth 1 -maxdepth 1 -type d | wc -l) = 6` succeeds
    Given I have run `svc redis rollback before-clone@1`
    When I run `redis -- get word`
    Then stdout is "precious"

  Scenario: A snapshot that is killed leaves the earlier one
    Given I have run `svc redis snapshot --json`
    And I remember the JSON at "file" as "file"
    And I have run `redis -- set word later`
    When I run the shell script:
      """
      folder=$(dirname '{{file}}')
      mkdir "$folder/../../data/many"; (cd "$folder/../../data/many"; touch $(seq 2000))
      nixfied svc redis snapshot &
      until compgen -G "$folder/*.unfinished" > /dev/null || ! kill -0 $!; do :; done
      kill -9 $! || true; wait
      """
    And I have run `svc redis snapshot`
    And I have run `svc redis rollback default@1`
    And I run `redis -- get word`
    Then stdout is "precious"

  Scenario: A snapshot whose record is damaged is not replaced
    Given I have run `svc redis snapshot --json`
    And I remember the JSON at "file" as "file"
    And I remember the JSON at "id" as "id"
    And a file "{{file}}" with "{"
    When I run `svc redis snapshot`
    Then the exit code is 3
    And an ERROR line names "{{file}}"
    And the shell command `test -d "$(dirname '{{file}}')/{{id}}"` succeeds

  Scenario: Throwaway data keeps no replaced snapshot
    When I run `exec --fresh-data -- bash -c 'svc redis snapshot; svc redis snapshot; svc redis list-snapshots --json'`
    Then the JSON has:
      | [*].name | ["default"] |

  Scenario: A backup never replaces another
    Given I have run `svc redis start`
    And I have run `svc redis backup nightly`
    And I have run `svc redis reset`
    When I run `svc redis backup nightly`
    Then the exit code is 3
    Given I have run `svc redis restore nightly`
    When I run `redis -- get word`
    Then stdout is "precious"

  Scenario: Without a name, rollback takes default, and else the newest snapshot
    Given I have run `svc redis snapshot a`
    And I have run `svc redis snapshot z`
    And I have run `redis -- set word newest`
    And I have run `svc redis snapshot m`
    And I have run `svc redis reset`
    When I run `svc redis rollback --json`
    Then the JSON has:
      | name | m |
    When I run `redis -- getset word later`
    Then stdout is "newest"
    Given I have run `svc redis snapshot`
    And I have run `svc redis snapshot last`
    When I run `svc redis rollback --json`
    Then the JSON has:
      | name | default |
    When I run `svc redis list-snapshots --json`
    Then the JSON has:
      | [*].name | ["last", "default", "m", "z", "a"] |

  Scenario: Snapshots belong to their slot, and an empty one brings back no data and is not kept when it is replaced
    Given I have run `svc redis snapshot`
    When I run `PROJECT_ENV=test svc redis rollback`
    Then the exit code is 3
    When I run `PROJECT_ENV=test svc redis snapshot`
    Then a WARN line names "default" and "empty"
    Given I have run `PROJECT_ENV=test redis -- set word later`
    And I have run `PROJECT_ENV=test svc redis rollback`
    When I run `PROJECT_ENV=test redis -- exists word`
    Then stdout is "0"
    Given I have run `PROJECT_ENV=test svc redis snapshot`
    When I run `PROJECT_ENV=test svc redis list-snapshots --json`
    Then the JSON has:
      | [*].name | ["default"] |
    When I run `svc redis snapshot ../outside`
    Then the exit code is 2

  Scenario: A clone takes the data of the same environment, from the slot in which the other checkout has it
    Given I have run the shell script:
      """
      cp -R . {{tmp}}/other; cd {{tmp}}/other
      nixfied redis -- set word developed
      PROJECT_ENV=test NIX_ENV=6 nixfied redis -- set word tested
      """
    When I have run `PROJECT_ENV=test svc redis clone --from {{tmp}}/other`
    And I run `PROJECT_ENV=test redis -- get word`
    Then stdout is "tested"
    When I run `redis -- get word`
    Then stdout is "precious"
