Feature: Data

  Background:
    Given the services "redis" and "postgres" are running

  Scenario: A placeholder stays one word of a Redis command
    Given I run the shell command `printf 'a "b\r\nFLUSHALL'`
    And I remember stdout as "odd"
    When I send `RPUSH "my list" {{odd}} 2` to "redis"
    Then the reply is "2"
    When I send `LRANGE 'my list' 0 -1` to "redis"
    Then the reply has:
      | length | 2   |
      | [1]    | "2" |
    And the reply contains "{{odd}}"
    When I send `GET nothing` to "redis"
    Then the reply is nil

  Scenario: A wait repeats the command and the query
    When I send `INCR n` to "redis"
    Then within 30 seconds, the reply is "/^3$/"
    When I query the database with `create sequence numbers`
    And I query the database with `select nextval('numbers') as n, md5('a') as token`
    Then within 30 seconds, the query returns:
      | n | token        |
      | 3 | /^[0-9a-f]+$/ |
    And I remember the column "n" as "n"

  Scenario: The proxy's restart comes before the scenario, and keeps the data
    When the service "redis" answers 1 ms late
    And I send `GET n` to "redis"
    Then the reply is "3"
    And the service "redis" was never started

  Scenario: A chosen database lasts for the scenario
    When I send `SELECT 3` to "redis"
    And I send `SET elsewhere 1` to "redis"
    And I send `INFO keyspace` to "redis"
    Then the reply contains "db3:keys=1"

  Scenario: A rollback ends a pause
    Given I take a snapshot of the service "postgres"
    And the service "postgres" is paused
    When I roll back the service "postgres"
    Then the service "postgres" is up
