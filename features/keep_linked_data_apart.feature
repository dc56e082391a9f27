@services
Feature: Keep linked data apart
  A copy of a data folder would share whatever a link in it leads to. So data that lies partly outside its folder is not
  copied.

  @needs-postgres
  Rule: PostgreSQL with a tablespace

    Background:
      Given the declaration has `"slots": { "default": "auto" }`
      And the preset service "postgres"
      And a task "task.sql" that runs `printf '%s;\n' "$@" | psql -XAtq -v ON_ERROR_STOP=1`
      And the task "task.sql" requires "postgres"
      And a file "space.sql" with:
        """
        \! mkdir {{tmp}}/space-$NIX_ENV
        \set place `echo {{tmp}}/space-$NIX_ENV`
        create tablespace space location :'place';
        create table notes tablespace space as select 'kept' as word;
        """

    Scenario: Neither a clone nor a snapshot is made, and the server is not even stopped
      Given the project is a git repository
      And I have run `svc postgres start`
      And I have run `sql -- '\i space.sql' 'select pg_postmaster_start_time()'`
      And I remember stdout as "started"
      When I run the shell command `git worktree add -q {{tmp}}/other; cd {{tmp}}/other; nixfied svc postgres clone --from {{project}}`
      Then the exit code is 3
      And an ERROR line names "pg_tblspc" and "{{tmp}}/space-0"
      When I run `svc postgres snapshot`
      Then the exit code is 3
      When I run `sql -- "select word from notes where pg_postmaster_start_time() = '{{started}}'"`
      Then stdout is "kept"

    Scenario: Prepared data is made anew in each slot
      Given the service "postgres" has `"prepare": { "command": "psql -qv ON_ERROR_STOP=1 -f space.sql", "inputs": ["*.sql"] }`
      When I run `NIX_ENV=1 sql -- 'table notes'`
      Then a WARN line names "not kept" and "pg_tblspc"
      Given I have run `NIX_ENV=2 sql -- 'drop table notes' checkpoint`
      When I run `NIX_ENV=1 sql -- 'table notes'`
      Then stdout is "kept"

  @needs-mysql
  Rule: MariaDB with DATA DIRECTORY

    Scenario Outline: A table of <engine> in another folder stops a snapshot
      Given the preset service "mysql"
      And a task "task.sql" that runs `mariadb -u root app -Ne "$1"`
      And the task "task.sql" requires "mysql"
      And I have run the shell command `mkdir {{tmp}}/space`
      And I have run `sql -- "create table notes (n int) engine <engine> data directory '{{tmp}}/space'"`
      When I run `svc mysql snapshot`
      Then the exit code is 3
      And an ERROR line names "<file>" and "{{tmp}}/space"

      Examples:
        | engine | file          |
        | InnoDB | app/notes.isl |
        | MyISAM | app/notes.MYD |

  @needs-redis
  Rule: Links in any data folder

    Background:
      Given the declaration has `"slots": { "default": "auto" }`
      And the preset service "redis"
      And a task "task.redis" that runs `redis-cli -p "$REDIS_PORT" "$@"`
      And the task "task.redis" requires "redis"
      And the project is a git repository
      And I have run `redis -- set word first`
      And I run `svc redis status --json`
      And I remember the JSON at "dataDir" as "data"

    Scenario: A link within the folder leads into the clone's own folder
      Given I have run the shell command `cd '{{data}}'; echo mine > note; ln -s "$PWD/note" link`
      When I run the shell script:
        """
        git worktree add -q {{tmp}}/other; cd {{tmp}}/other
        nixfied svc redis clone --from {{project}} >&2
        theirs=$(ls -d {{state}}/v1/*/*/checkouts/other-*/slots/*/services/redis/data)
        echo theirs > "$theirs/link"
        cat '{{data}}/note' "$theirs/note"
        """
      Then stdout is:
        """
        mine
        theirs
        """

    Scenario: A clone does not replace data that it cannot save first
      Given I have run the shell command `mkdir '{{data}}/../wal'; ln -s ../wal '{{data}}/wal'`
      And I have run the shell command `git worktree add -q {{tmp}}/other; cd {{tmp}}/other; nixfied redis -- set word theirs`
      When I run `svc redis clone --from {{tmp}}/other`
      Then the exit code is 3
      When I run `redis -- get word`
      Then stdout is "first"

    Scenario Outline: A data folder that is itself a link is saved whole, and <op> says what it leaves behind
      Given I have run the shell command `mv '{{data}}' {{tmp}}/disk; ln -s {{tmp}}/disk '{{data}}'`
      And I have run `svc redis snapshot`
      And I have run `redis -- set word second`
      When I run `svc redis <op>`
      Then a WARN line names "{{tmp}}/disk"
      And the shell command `grep -rq second {{tmp}}/disk` succeeds
      Given I have run `svc redis rollback`
      When I run `redis -- get word`
      Then stdout is "first"

      Examples:
        | op       |
        | rollback |
        | reset    |
