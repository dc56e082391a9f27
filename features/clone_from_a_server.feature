@services
Feature: Clone from a server
  `svc <service> clone --from <url>` fills a slot from any PostgreSQL, MySQL or Redis, which it only reads. Here that
  server is the one of slot 1.

  @needs-postgres
  Rule: PostgreSQL

    Background:
      Given the declaration has `"services": { "postgres": { "settings": { "database": "app", "databases": ["queue"] } } }`
      And a task "task.sql" that runs `psql -XqtA -v ON_ERROR_STOP=1 "$@"`
      And the task "task.sql" requires "postgres"
      And a file "source.sql" with:
        """
        create role "ada l" login password 'p@ss/word';
        create role reader;
        create database "my shop" owner "ada l";
        create database private;
        alter database "my shop" set search_path = sales, public;
        \c queue
        create table jobs as select 7 as n;
        grant select on jobs to public;
        \c "my shop"
        set role "ada l";
        create schema sales;
        create table sales.notes as select 'thé source' as note;
        grant select on sales.notes to reader;
        """
      And I have run `NIX_ENV=1 svc postgres start`
      And I have run `NIX_ENV=1 sql -- -f source.sql`
      And I have run `sql -- -c "create table mine as select 'precious' as note"`

    Scenario: The database of the URL becomes the slot's, with its roles and settings, and the earlier data can be got back
      When I run `svc postgres clone --json --from 'postgres://ada%20l:p%40ss%2Fword@127.0.0.1:{{port postgres dev 1}}/my%20shop?schema=public'`
      Then the JSON has:
        | from | postgres://ada%20l@127.0.0.1:{{port postgres dev 1}}/my%20shop |
      And an INFO line names "also has" and "private"
      And the output does not contain "p@ss" and "p%40ss"
      When I run `sql -- -c "select note, has_table_privilege('reader', 'notes', 'select') from notes" -c '\c queue' -c 'table jobs'`
      Then stdout is:
        """
        thé source|t
        7
        """
      When I follow the advice in the line with "rollback before-clone"
      And I run `sql -- -c 'table mine'`
      Then stdout is "precious"

    Scenario: A running service goes on with the new data, and a slot with no data gets it too
      Given I have run `svc postgres start`
      And I have run `NIX_ENV=1 env --json`
      And I remember the JSON at "PGPASSWORD" as "password"
      And I have run `PGPASSWORD={{password}} svc postgres clone --from 'postgres://postgres@localhost:{{port postgres dev 1}}/my%20shop'`
      Then the service "postgres" is up
      When I run `sql -- -c 'table notes'`
      Then stdout is "thé source"
      Given I have run `NIX_ENV=2 svc postgres clone --from 'postgres://postgres:{{password}}@localhost:{{port postgres dev 1}}/my%20shop'`
      When I run `NIX_ENV=2 exec -- sh -c 'svc postgres start; PGPASSWORD=p@ss/word psql -XtA -U "ada l" -c "table notes"'`
      Then stdout contains "thé source"

    Scenario: A server that dies meanwhile leaves the data as it was
      Given I start `NIX_ENV=1 sql -- -d 'my shop' -c 'begin; lock table notes' -c '\! mark locked; await never'` in the background as "lock"
      And I wait for the mark "locked"
      When I start `svc postgres clone --from 'postgres://ada%20l:p%40ss%2Fword@127.0.0.1:{{port postgres dev 1}}/my%20shop'` in the background
      And the shell command `NIX_ENV=1 nixfied sql -- -c 'select 1 from pg_locks where not granted' | grep 1` succeeds eventually
      And I run `NIX_ENV=1 svc postgres stop`
      And the background command ends
      Then the exit code is 1
      And an ERROR line names "as it was"
      When I run `sql -- -c 'table mine'`
      Then stdout is "precious"

    Scenario: A wrong password, a closed port and a faulty URL change nothing, and show no password
      When I run `svc postgres clone --from postgres://postgres:hunter2@127.0.0.1:{{port postgres dev 1}}/queue`
      Then the exit code is 1
      And stderr contains "password authentication failed" and "as it was"
      And the output does not contain "hunter2"
      When I run `svc postgres clone --from postgres://postgres:hunter2@127.0.0.1:{{port postgres dev 5}}/queue`
      Then the exit code is 1
      And the output does not contain "hunter2"
      When I run `svc postgres clone --from 'postgres://postgres:12/hunter2@127.0.0.1/queue'`
      Then the exit code is 2
      And the output does not contain "hunter2"
      When I run `svc postgres clone --from redis://:hunter2@127.0.0.1`
      Then the exit code is 2
      And the output does not contain "hunter2"
      When I run `svc postgres clone --from 'postgres:hunter2@localhost:1/queue'`
      Then the exit code is 2
      And the output does not contain "hunter2"
      When I run `svc postgres clone --from 'host=localhost password=hunter2'`
      Then the exit code is 2
      And the output does not contain "hunter2"
      When I run `svc postgres clone --from postgres://hunter2@127.0.0.1:{{port postgres dev 5}}/queue`
      Then the exit code is 1
      And the output does not contain "hunter2"
      When I run `svc postgres clone --dry-run --from postgres://postgres:hunter2@127.0.0.1:{{port postgres dev 1}}/queue`
      Then the output does not contain "hunter2"
      When I run `sql -- -c 'table mine'`
      Then stdout is "precious"
      And the shell command `! grep -rq hunter2 {{state}}` succeeds

  Rule: MySQL and Redis

    @needs-mysql
    Scenario: A login that may only read is enough for MySQL, and a view keeps working
      Given the preset service "mysql"
      And a task "task.sql" that runs `mariadb -u root -N app "$@"`
      And the task "task.sql" requires "mysql"
      And a file "source.sql" with:
        """
        create database shop collate utf8mb4_bin;
        create user ada@'%' identified by 'hunter2';
        grant select, show view on shop.* to ada@'%';
        create table shop.notes as select 'source' as note;
        create definer = ada@'%' view shop.seen as select * from shop.notes;
        """
      And I have run `NIX_ENV=1 svc mysql start`
      And I have run `NIX_ENV=1 sql -- -e 'source source.sql'`
      And I have run `sql -- -e "create table mine as select 'precious'"`
      When I run `svc mysql clone --from mysql://ada:hunter3@127.0.0.1:{{port mysql dev 1}}/shop`
      Then the exit code is 1
      And stderr contains "Access denied"
      And the output does not contain "hunter3"
      When I run `sql -- -e 'select * from mine'`
      Then stdout is "precious"
      Given I have run `svc mysql clone --from mysql://ada:hunter2@127.0.0.1:{{port mysql dev 1}}/shop`
      When I run `sql -- -e "select concat(note, ' ', @@collation_database) from seen"`
      Then stdout is "source utf8mb4_bin"

    @needs-redis
    Scenario: Redis keeps its keys, their databases and their expiry, and the source sees no write
      Given the declaration has `"services": { "redis": { "settings": { "password": "hunter2" } } }`
      And a task "task.redis" that runs `redis-cli -p "$REDIS_PORT" "$@"`
      And the task "task.redis" requires "redis"
      And I have run `NIX_ENV=1 svc redis start`
      And I have run `NIX_ENV=1 redis -- -n 2 set word source ex 9999`
      And I have run `NIX_ENV=1 redis -- acl setuser reader on '>secret' '~*' +@read +select +info`
      And I have run `redis -- set word precious`
      When I run `svc redis clone --from redis://reader:hunter3@127.0.0.1:{{port redis dev 1}}`
      Then the exit code is 1
      And stderr contains "WRONGPASS"
      When I run `redis -- get word`
      Then stdout is "precious"
      Given I have run `svc redis clone --from redis://reader:secret@127.0.0.1:{{port redis dev 1}}`
      When I run `redis -- -n 2 eval "return redis.call('get', 'word') .. tostring(redis.call('ttl', 'word') > 0)" 0`
      Then stdout is "sourcetrue"
