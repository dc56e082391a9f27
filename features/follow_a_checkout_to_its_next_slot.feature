@slots
Feature: Keep a checkout's data when its slot changes
  Data belongs to the checkout. After a lease has ended, it follows the checkout to its next slot.

  Background:
    Given the declaration has `"slots": { "default": "auto" }`
    And a service "api"
    And a task "task.write" that runs `echo "$1" > "$STATE_DIR/note"`
    And a task "task.read" that runs `echo $NIX_ENV $(cat "$STATE_DIR/note" 2>/dev/null || echo nothing)`
    And I have run `write -- mine`
    And I have run the shell command `cp -R . {{tmp}}/other`

  Scenario: It follows in every environment, with one line that says so
    Given I have run `PROJECT_ENV=test write -- tested`
    And I have run `slots release 0`
    And I have run `write --project {{tmp}}/other -- theirs`
    When I run `read`
    Then stdout is "1 mine"
    And an INFO line names "dev, test", "slot 0" and "slot 1"
    When I run `PROJECT_ENV=test read`
    Then stdout is "1 tested"
    And the output does not contain "slot 0"
    When I run `read --project {{tmp}}/other`
    Then stdout is "0 theirs"

  @needs-postgres
  Scenario: A database, its snapshot and its backup follow, when another checkout releases the slot
    Given the preset service "postgres"
    And I have run the shell script:
      """
      nixfied svc postgres start
      nixfied svc postgres shell -- -c 'create table notes as select 1 as n'; nixfied svc postgres backup first
      nixfied svc postgres shell -- -c 'update notes set n = 2'; nixfied svc postgres snapshot
      nixfied svc postgres shell -- -c 'update notes set n = 3'
      cd {{tmp}}/other; nixfied slots release 0; nixfied ports
      """
    When I run the shell script:
      """
      for op in start rollback 'restore first'; do
        nixfied svc postgres $op >&2; nixfied svc postgres shell -- -XAtc 'select n from notes'
      done
      """
    Then stdout is:
      """
      3
      2
      1
      """

  Scenario: A checkout gets its former slot again while that is free
    Given I have run `write --project {{tmp}}/other -- theirs`
    And I have run the shell command `nixfied slots release 0; nixfied slots release 1`
    When I run `read --project {{tmp}}/other`
    Then stdout is "1 theirs"

  Scenario: With data in both slots, neither is lost
    Given I have run `NIX_ENV=1 write -- chosen`
    And I have run `PROJECT_ENV=test write -- tested`
    And I have run the shell command `nixfied slots release; nixfied ports --project {{tmp}}/other`
    When I run `read`
    Then stdout is "1 chosen"
    And a WARN line names "(dev)" and "NIX_ENV=0"
    When I run the shell command `NIX_ENV=0 nixfied read; PROJECT_ENV=test nixfied read`
    Then stdout is:
      """
      0 mine
      1 tested
      """

  Scenario: A new slot that was only looked at is no obstacle
    Given I have run the shell command `export NIX_ENV=1; nixfied read; nixfied svc api start; nixfied svc api stop`
    And I have run the shell command `nixfied slots release; nixfied ports --project {{tmp}}/other`
    When I run `read`
    Then stdout is "1 mine"

  Scenario: Data is not moved under a running service, and follows once that is stopped
    Given I have run the shell command `nixfied slots release; nixfied ports --project {{tmp}}/other`
    And I have run `NIX_ENV=0 svc api start`
    When I run `read`
    Then the exit code is 3
    And the process "api" is still running
    When I follow the advice in the line with "cannot follow"
    And I run `read`
    Then stdout is "1 mine"

  Scenario: A slot that NIX_ENV names keeps its own data, and takes none from a lease
    Given I have run `NIX_ENV=5 write -- five`
    And I have run the shell command `nixfied slots release; nixfied ports --project {{tmp}}/other`
    When I run the shell command `NIX_ENV=3 nixfied read; NIX_ENV=0 nixfied read; nixfied read; NIX_ENV=5 nixfied read`
    Then stdout is:
      """
      3 nothing
      0 mine
      1 mine
      5 five
      """

  Scenario: A move that was cut short is finished, even after the slot has changed again
    Given I have run `PROJECT_ENV=test write -- tested`
    And I have run the shell script:
      """
      nixfied slots release; nixfied ports --project {{tmp}}/other
      # Leave the state as a kill after the first environment's move would.
      cd {{state}}/v1/projects/*/checkouts/project-*; cp former-slots.json {{tmp}}
      nixfied ports --project {{project}}
      mv slots/test-1 slots/test-0; cp {{tmp}}/former-slots.json .
      cd {{project}}; nixfied slots release
      """
    And a stranger listens on port {{port api dev 1}}
    When I run the shell command `nixfied read; PROJECT_ENV=test nixfied read`
    Then stdout is:
      """
      2 mine
      2 tested
      """

  Scenario: It follows when slots.max is lowered below the lease
    Given I have run the shell command `cd {{tmp}}/other; nixfied write -- theirs; nixfied slots release 0`
    And the declaration has `"slots": { "max": 0 }`
    When I run the shell command `cp nixfied.config.json {{tmp}}/other; nixfied read --project {{tmp}}/other`
    Then stdout is "0 theirs"
