@nix @needs-nix
Feature: Installing and upgrading as a flake

  @needs-full-suite @needs-postgres
  Scenario: The manual's first run works with an empty registry
    Given Nix's registry is empty, and Nixfied is a git repository in "{{tmp}}/nixfied"
    And a file "package.json" with:
      """
      { "name": "shop", "scripts": { "test": "true" } }
      """
    And the project is a git repository
    When I follow the page "docs/nix.md"
    Then nothing is left running

  Scenario: The address comes from the user's registry, or from a folder, or is asked for
    Given Nix's registry is empty, and Nixfied is a git repository in "{{tmp}}/nixfied"
    And I note the project's files
    When I run `framework::install --nix`
    Then the exit code is 2
    And an ERROR line names "--flake"
    And the project's files are unchanged
    When I run `framework::install --nix --flake ../tmp/nixfied`
    Then the file "flake.nix" contains "nixfied.url = \"git+file://{{tmp}}/nixfied\";"
    Given I have run the shell command `rm flake.nix; nix registry add nixfied path:{{tmp}}/nixfied`
    When I run `framework::install --nix`
    Then the file "flake.nix" contains "nixfied.url = \"path:{{tmp}}/nixfied\";"

  @needs-postgres
  Scenario: An imported postgres:16 runs from its package, whose clients tasks find
    Given a file "package.json" with:
      """
      { "name": "shop", "scripts": { "test": "command -v psql && psql -Atc 'select 40 + 2'" } }
      """
    And a file "compose.yaml" with "services: { db: { image: 'postgres:16', ports: ['{{base db}}:5432'] } }"
    And I have run `framework::install --nix`
    When I run nix with `run .#test`
    Then stdout matches `^{{store}}/\w+-postgresql-16/bin/psql\n42$`

  @needs-redis
  Scenario: After the install app, ci works at once, with the model that a Node install gives
    Given a file "package.json" with:
      """
      { "name": "${shop}", "scripts": { "test": "redis-cli -u $REDIS_URL ping", "it's ${in} \"é\"": "true", "a'": "true" } }
      """
    And a file "compose.yaml" with "services: { let: { image: redis, ports: ['{{base redis}}:6379'] } }"
    And the project is a git repository
    And I have run the shell command `cp -R . {{tmp}}/node; cd {{tmp}}/node; nixfied framework::install`
    And I have run `stateHash --project {{tmp}}/node`
    And I remember stdout as "hash"
    And I have run nix with `run nixfied#framework::install -- --nix`
    When I run nix with `run .#ci -- --summary`
    Then the exit code is 0
    And stdout contains "[test] PONG"
    When I run nix with `run .#stateHash`
    Then stdout is "{{hash}}"
    When I run nix with `run .#framework::install`
    Then a SKIP line names "flake.nix"
    And the shell command `test ! -e nixfied.config.json` succeeds

  Scenario: An upgrade moves the nixfied input, and no other
    Given a file "{{tmp}}/nixfied/flake.nix" with "{ outputs = _: { version = 1; }; }"
    And a file "{{tmp}}/other/flake.nix" with "{ outputs = _: { version = 1; }; }"
    And a file "flake.nix" with:
      """
      {
        inputs.nixfied.url = "path:{{tmp}}/nixfied";
        inputs.other.url = "path:{{tmp}}/other";
        # As if it called mkFlakeOutputs.
        outputs = { nixfied, other, ... }: { versions = [ nixfied.version other.version ]; };
      }
      """
    And I have run the shell command `nix flake lock; sed -i.old s/1/2/ {{tmp}}/*/flake.nix`
    And I note the project's files
    When I run `framework::upgrade --dry-run`
    Then an INFO line names "would run", "nixfied"
    And the project's files are unchanged
    When I run `framework::upgrade`
    Then an OK line names "flake.lock updated"
    When I run the shell command `nix eval --json .#versions`
    Then stdout is "[2,1]"
