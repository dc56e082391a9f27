@services
Feature: Back up and restore a database
  A backup holds all of a server's databases. A restore loads it into a second server, and only then switches over, so
  one that fails or is killed leaves the old data.

  @needs-postgres
  Rule: PostgreSQL

    Background:
      Given the service "postgres" has `"settings": { "databases": ["analytics"] }`
      And a task "task.sql" that runs `database=$1; shift; printf '%s;\n' "$@" | psql -XAtq -v ON_ERROR_STOP=1 -d "$database"`
      And the task "task.sql" requires "postgres"

    @needs-embedded-postgres
    Scenario: The advice for a new major version brings back every database and role
      Given I have run `sql -- analytics "create role clerk login password 'own'" 'create table visits as select 42 as n' 'alter table visits owner to clerk' 'create database "Café''s"' 'alter database postgres set search_path = a, "B c"'`
      And the service "postgres" has `"sources": { "host": {}, "npm": { "embedded": true } }, "defaultSource": "npm"`
      When I run `svc postgres start`
      Then the exit code is 3
      Given the service "postgres" has `"defaultSource": "host"`
      When I follow the advice in the line with "To keep it"
      Given the service "postgres" has `"defaultSource": "npm"`
      When I follow the advice in the line with "Then return"
      And I run `exec -- env PGPASSWORD=own psql -XAt -U clerk analytics -c "select n, left(current_setting('server_version'), 2) from visits"`
      Then stdout is "42|17"
      When I run `sql -- postgres 'show search_path' "select count(*) from pg_database where datname like 'Caf%'"`
      Then stdout is:
        """
        a, "B c"
        1
        """

    Scenario: Another slot's backup replaces all the data under a running task, and leaves the slot's own login
      Given I have run `NIX_ENV=1 svc postgres start`
      And I have run `NIX_ENV=1 sql -- analytics 'create table visits as select 42 as n'`
      And I have run `NIX_ENV=1 svc postgres backup`
      And I remember stdout as "backup"
      And a task "task.use" that runs `psql -qc 'create database newer'; mark using; await restored; psql -XAt analytics -c "select n, (select count(*) from pg_database where datname = 'newer') from visits"`
      And the task "task.use" requires "postgres"
      And I start `use` in the background
      And I wait for the mark "using"
      When I have run `svc postgres restore {{backup}}`
      And I set the mark "restored"
      And the background command ends
      Then stdout is "42|0"

    Scenario: A dump of one database, as earlier releases made, replaces only the declared database
      Given I have run `svc postgres start`
      And I have run `sql -- postgres 'create table notes as select 1 as n'`
      And I have run `exec -- pg_dump -f old.sql`
      And I have run `sql -- postgres 'update notes set n = 2' '\c analytics' 'create table visits as select 42 as n'`
      When I have run `svc postgres restore old.sql`
      And I run `sql -- postgres 'select n from notes' '\c analytics' 'select n from visits'`
      Then stdout is:
        """
        1
        42
        """

    Scenario: A restore that is killed or cut off leaves the old data, and nothing else
      Given I have run `svc postgres start`
      And I have run `sql -- analytics 'create table visits as select 1 as n'`
      And I have run `svc postgres backup`
      And I remember stdout as "backup"
      And I have run `sql -- analytics 'update visits set n = 2'`
      And I have run the shell command `{ head -n 3 '{{backup}}'; echo '\! mark loading; sleep 600'; cat '{{backup}}'; } > slow.sql`
      And I have run the shell command `sed '/^.connect postgres/,$d' '{{backup}}' > short.sql`
      When I run `svc postgres restore short.sql`
      Then the exit code is 1
      And an ERROR line names "not a whole"
      When I start `svc postgres restore slow.sql` in the background
      And I wait for the mark "loading"
      And I send SIGKILL to the background command
      And I run `sql -- analytics 'select n from visits'`
      Then stdout is "2"
      And the shell command `cd "$(dirname '{{backup}}')/../../.."; [ -z "$(ls restoring)" ] && [ ! -L backup.lock ]` succeeds eventually
      And the process "loading" is gone

  @needs-mysql
  Scenario: MySQL brings back every database and account, and a failed restore leaves the old data
    Given the service "mysql" has `"settings": { "user": "shop", "databases": ["audit"] }`
    And I have run `svc mysql start`
    And I run `svc mysql shell -- --default-character-set=utf8mb4` with the input:
      """
      create table notes (text text, bytes blob); insert into notes values ('😀', 0xff00);
      create database `-odd one` character set latin1; create table `-odd one`.t as select 7 as n;
      create view audit.seen as select n from `-odd one`.t;
      create function audit.answer() returns int return 42;
      create role reader; grant select on audit.seen to reader; grant execute on audit.* to reader;
      create user clerk identified by 'own'; grant reader to clerk; set default role reader for clerk;
      """
    And I have run `svc mysql backup good`
    And I remember stdout as "backup"
    And I have run `svc mysql shell -- -e 'update notes set text = "new"; drop database audit; create database newer'`
    And I have run the shell command `{ echo 'select no_such_column;'; cat '{{backup}}'; } > broken.sql`
    When I run `svc mysql restore broken.sql`
    Then the exit code is 1
    And stderr contains "the old data is in place" and "no_such_column"
    When I run `svc mysql shell -- -Ne 'select text from notes'`
    Then stdout is "new"
    When I run `NIX_ENV=1 svc mysql start`
    And I have run `NIX_ENV=1 svc mysql restore {{backup}}`
    And I run `NIX_ENV=1 svc mysql shell -- -Ne "select concat_ws('|', hex(text), hex(bytes), (select group_concat(schema_name, '=', default_character_set_name order by 1) from information_schema.schemata where schema_name rlike 'odd|newer')) from notes"`
    Then stdout is "F09F9880|FF00|-odd one=latin1"
    When I run the shell command `MYSQL_PWD=own mariadb -h 127.0.0.1 -P {{port mysql dev 1}} -u clerk -Ne "select concat(n, audit.answer()) from audit.seen"`
    Then stdout is "742"
    When I run `svc mysql list-backups`
    Then stdout is "good"

  @needs-redis
  Rule: Redis

    Background:
      Given the preset service "redis"
      And I have run `svc redis start`
      And I have run `svc redis shell -- set note old`

    Scenario: Every type of key comes back in every database, with its expiry
      Given the service "redis" has `"settings": { "options": { "enable-debug-command": "yes", "appendonly": false, "save": "" } }`
      And I have run `svc redis restart`
      And I run `svc redis shell` with the input:
        """
        set "\xff\r\nkey" "\x00\xfe" ex 5000
        setrange large 6000000 x
        eval "for n = 1, 2500 do redis.call('rpush', 'list', n); redis.call('zadd', 'ranks', n / 7, n); redis.call('set', n, n) end" 0
        zadd ranks -inf lowest
        select 9
        hset hash a 1 b 2
        sadd set a b
        xadd stream 1-1 a 1
        xadd stream 2-1 b 2
        xadd stream 3-1 c 3
        xdel stream 3-1
        xgroup create stream workers 0
        xreadgroup group workers first count 1 streams stream >
        xgroup create idle waiting $ mkstream
        function load "#!lua name=own\nredis.register_function('answer', function() return 42 end)"
        """
      And a file "look.txt" with:
        """
        debug digest
        eval "return redis.call('ttl', '\\255\\r\\nkey') > 4000" 0
        fcall answer 0
        select 9
        xpending stream workers
        xreadgroup group workers second streams stream >
        xadd stream 3-* d 4
        """
      And I have run `svc redis backup`
      And I have run the shell command `nixfied svc redis shell < look.txt | tee before.txt | grep -x 3-2`
      And I have run `svc redis shell -- set newer 1`
      When I have run `svc redis restore`
      Then the shell command `nixfied svc redis shell < look.txt | diff before.txt -` succeeds

    Scenario Outline: A backup that is <damage> leaves the old data
      Given I have run `svc redis backup`
      And I remember stdout as "backup"
      And I have run `svc redis shell -- set note new`
      And I have run the shell command `<command> < '{{backup}}' > damaged`
      When I run `svc redis restore damaged`
      Then the exit code is 1
      And an ERROR line names "the old data is in place"
      When I run `svc redis shell -- get note`
      Then stdout is "new"

      Examples:
        | damage    | command           |
        | cut off   | head -c 40        |
        | garbled   | sed 's/^.3/$999/' |
        | refused   | sed 's/^SET/SAT/' |

    Scenario: A backup replaces no other, and clears away what a killed one left
      Given I have run `svc redis backup first`
      And I remember stdout as "backup"
      And I have run the shell command `touch '{{backup}}.1.partial'`
      When I run `svc redis backup first`
      Then the exit code is 3
      When I have run `svc redis backup second`
      And I run the shell command `ls "$(dirname '{{backup}}')"`
      Then stdout is:
        """
        first.resp
        second.resp
        """

    Scenario: A switch that was killed halfway is undone at the next start
      Given I have run `svc redis status --json`
      And I remember the JSON at "dataDir" as "data"
      And I have run `svc redis stop`
      And I have run the shell command `cd '{{data}}/..'; mkdir -p replaced incoming/data; mv data replaced`
      When I have run `svc redis start`
      And I run `svc redis shell -- get note`
      Then stdout is "old"
      And the folder "{{data}}/../incoming" does not exist

    Scenario: A server that cannot read its data says how to go on
      Given I have run `svc redis status --json`
      And I remember the JSON at "dataDir" as "data"
      And I have run `svc redis stop`
      And I have run the shell command `cd '{{data}}'; cp -R . {{tmp}}/readable; printf REDIS0099 | dd of="$(find . -name '*.rdb' -path '*base*')" conv=notrunc`
      When I run `svc redis start`
      Then the exit code is 3
      And an ERROR line names "cannot open its data"
      Given I have run the shell command `cp -R {{tmp}}/readable/. '{{data}}'`
      When I follow the advice in the line with "To keep it"
      And I follow the advice in the line with "Then return"
      And I run `svc redis shell -- get note`
      Then stdout is "old"

    Scenario: A service's own op of the same name is still the one that runs
      Given the service "redis" has `"ops": { "backup": { "command": "echo my own" } }`
      When I run `svc redis backup`
      Then stdout is "my own"

  @needs-mount-namespace
  Scenario: On a full disk a backup and a restore give a clear error, and everything stays whole
    Given a file "{{tmp}}/on-a-small-disk.sh" with:
      """
      mount -t tmpfs -o size=12m,mode=700 tmpfs {{tmp}}/disk
      export NIXFIED_STATE_DIR={{tmp}}/disk/state NIX_ENV=1
      nixfied svc redis start
      head -c 2000000 /dev/urandom | nixfied svc redis shell -- -x set large
      nixfied svc redis backup first
      nixfied svc redis shell -- set note new
      cat /dev/zero > {{tmp}}/disk/filler 2> /dev/null
      truncate --size -500K {{tmp}}/disk/filler
      nixfied svc redis backup second; echo "backup: $?"
      nixfied svc redis restore; echo "restore: $?"
      rm {{tmp}}/disk/filler
      echo "then: $(nixfied svc redis list-backups) $(nixfied svc redis shell -- get note)"
      nixfied svc redis stop
      """
    When I run the shell command `mkdir {{tmp}}/disk; unshare --map-root-user --mount bash {{tmp}}/on-a-small-disk.sh`
    Then stdout contains "backup: 3", "restore: 3" and "then: first new"
    And an ERROR line names "free some space"

    Scenario: Backups are listed oldest first, and restore takes the newest unless it is given a name
      Given I have run the shell command `for name in z a m; do nixfied svc redis shell -- set note $name; nixfied svc redis backup $name; done`
      And I have run `svc redis reset`
      When I run `svc redis list-backups --json`
      Then stdout matches `^\[\s*"z",\s*"a",\s*"m"\s*\]$`
      When I have run `svc redis restore`
      And I run `svc redis shell -- get note`
      Then stdout is "m"
      When I have run `svc redis restore a`
      And I run `svc redis shell -- get note`
      Then stdout is "a"
      When I run `svc redis restore absent`
      Then the exit code is 2
