@registry @needs-full-suite @needs-history @uncounted
Feature: Open what the first release stored
  The first release is built from this repository's history, and stores real data. `earlier` runs it.

  Background:
    Given the release "9ef63eb" is on PATH as `earlier`
    And the declaration has `"slots": { "default": "auto" }`

  @needs-postgres @needs-mysql @needs-redis
  Scenario: Its runs, lease, databases and backup all open, also after a move
    Given the preset service "postgres"
    And the preset service "mysql"
    And the preset service "redis"
    And a task "task.write" that runs `psql -c 'create table notes as select 1 as n'; mariadb -u root app -e 'create table notes as select 2 as n'; redis-cli -p $REDIS_PORT set n 3; echo written`
    And a task "task.read" that runs `echo $NIX_ENV $(psql -XAtc 'select n from notes') $(mariadb -u root app -Ne 'select n from notes') $(redis-cli -p $REDIS_PORT get n)`
    And the task "task.write" requires "postgres", "mysql" and "redis"
    And the task "task.read" requires "postgres", "mysql" and "redis"
    And I have run the shell script:
      """
      earlier ports; cp -R . {{tmp}}/app; cd {{tmp}}/app
      earlier write
      earlier svc postgres start; earlier svc postgres backup first
      earlier svc postgres shell -- -c 'update notes set n = 9'; earlier svc postgres stop
      """
    When I run `read --project {{tmp}}/app`
    Then stdout is "1 9 2 3"
    And there is no WARN line
    Given I have run the shell command `mv {{tmp}}/app {{tmp}}/moved`
    And I work in the folder "{{tmp}}/moved"
    When I run `runs --json`
    Then the JSON has:
      | [*].target | ["task.read", "task.write"] |
      | [*].status | ["passed", "passed"]        |
    When I remember the JSON at "[1].runId" as "run"
    And I run `logs {{run}}`
    Then stdout contains "written"
    When I run the shell command `{ nixfied svc postgres start; nixfied svc postgres restore first; } >&2; nixfied read`
    Then stdout is "1 1 2 3"

  @needs-redis
  Scenario: A service that it started can be listed, used, restored and stopped
    Given the preset service "redis"
    And a service "api"
    And I have run the shell command `earlier svc api start; earlier svc redis start; earlier svc redis shell -- set n 1`
    When I run `slots --json`
    Then the JSON has:
      | slots[0].ours         | true |
      | slots[0].users.length | 2    |
    When I run `health`
    Then the exit code is 0
    When I run the shell command `nixfied svc redis backup; nixfied svc redis shell -- set n 2; nixfied svc redis restore`
    And I run `svc redis shell -- get n`
    Then stdout is "1"
    When I have run `svc api stop`
    And I have run `slots stop`
    Then nothing is left running

  Scenario: The state of a checkout that only it has used is pruned when it is named
    Given a task "task.where" that runs `echo "$STATE_DIR"`
    And I run the shell command `cp -R . {{tmp}}/app; earlier where --project {{tmp}}/app; rm -r {{tmp}}/app`
    And I remember stdout as "data"
    When I run `slots prune`
    Then the folder "{{data}}" exists
    When I run `slots prune {{tmp}}/app`
    Then the folder "{{data}}" does not exist
