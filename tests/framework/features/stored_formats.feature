@registry @own-caches
Feature: Open what an earlier release stored
  The samples in tests/framework/formats are never edited. A new version of a format gets a folder beside them.

  Background:
    Given a task "task.pass" that runs `echo new`

  Scenario: A version 1 registry is read, and appended to
    Given I have run the shell command `mkdir {{tmp}}/registry; cp {{repository}}/tests/framework/formats/v1/events.ndjson {{tmp}}/registry`
    And the variable NIXFIED_REGISTRY_ROOT is "{{tmp}}/registry"
    And I have run `pass`
    When I run `runs --json`
    Then there is no WARN line
    And the JSON has:
      | [*].status            | ["passed", "failed", "passed"]    |
      | [1].units[*].status   | ["passed", "failed", "skipped"]   |
      | [1].units[*].exitCode | [0, 7, null]                      |
    And every line of the registry is a whole event, numbered without gap or repeat

  Scenario: Version 1 assets are run
    When I run the shell command `NIXFIED_ASSETS={{repository}}/tests/framework/formats/v1/assets node {{repository}}/dist/nixfied-runtime.cjs ci --json`
    Then stderr contains "[a] kept"
    And the JSON has:
      | units[*].status | ["passed", "failed", "skipped"] |

  Scenario: A version 1 slot and lease are found where they were left
    Given the declaration has `"project": { "id": "kept" }`
    And a task "task.read" that runs `cat "$STATE_DIR/note"`
    And I have run the shell script:
      """
      project={{state}}/v1/projects/kept
      slot=$project/checkouts/project-$(node {{repository}}/tests/framework/formats/v1/digest.mjs {{project}})/slots/dev-4
      mkdir -p -m 700 $project/leases $slot/state
      echo '{"version":1,"slot":4,"checkout":"{{project}}","since":"2026-12-21T00:00:00.000Z"}' >$project/leases/4.json
      echo remembered >$slot/state/note
      """
    When I run `NIX_ENV=auto read`
    Then stdout is "remembered"

  Scenario Outline: A cache whose <what> is damaged is made anew
    Given the variable NODE_V8_COVERAGE is ""
    And I have run the shell command `nixfied pass; nixfied pass`
    And I have run the shell command `cd {{state}}/v1/cache; ls <files>; for file in <files>; do <damage>; done; cksum <files> > {{tmp}}/damaged`
    When I run `pass`
    Then stdout is "new"
    When I run `pass`
    Then the shell command `cd {{state}}/v1/cache; ! cksum <files> | cmp -s - {{tmp}}/damaged` succeeds

    Examples:
      | what          | files                    | damage                                                           |
      | compiled code | code/*                   | dd if=/dev/urandom of=$file bs=1k seek=2 count=100 conv=notrunc |
      | model         | assets/*/model.json      | echo '{' > $file                                                 |
      | key           | assets/*/declaration.txt | echo > $file                                                     |

  @needs-postgres
  Scenario: A database template from before a reboot is not trusted, and is cleared away
    Given the preset service "postgres"
    And I have run `svc postgres start`
    And I have run the shell script:
      """
      cd {{state}}/v1/cache/templates
      mv * earlier
      for file in earlier/*/global/pg_control; do : > "$file"; done
      """
    When I run `NIX_ENV=1 svc postgres start`
    Then the exit code is 0
    And the folder "{{state}}/v1/cache/templates/earlier" does not exist
