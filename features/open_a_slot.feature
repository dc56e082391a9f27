@slots
Feature: Open a slot for a test suite
  `open-slot` holds a free slot with fresh data until its input ends. Calls with its variables act on that slot.

  Background:
    Given a service "api"
    And a task "task.where" that runs `echo "$PROJECT_ENV $NIX_ENV $PWD"`
    And a file "{{tmp}}/open.sh" with:
      """
      mkfifo {{tmp}}/in {{tmp}}/out
      nixfied open-slot "$@" < {{tmp}}/in > {{tmp}}/out &
      exec 7> {{tmp}}/in 8< {{tmp}}/out
      while read -r line <&8; do eval "$line"; [[ $line != *NIXFIED_CONTEXT* ]] || break; done
      close() { exec 7>&-; wait; }
      """

  Scenario: It describes the highest free slot, and leaves nothing when its input ends
    When I run `open-slot --json`
    Then the exit code is 0
    And the JSON has:
      | slot               | 9                                   |
      | root               | {{project}}                         |
      | ports.api          | {{port api dev 9}}                  |
      | services.api.url   | http://127.0.0.1:{{port api dev 9}} |
      | variables.API_PORT | {{port api dev 9}}                  |
    When I remember the JSON at "registry" as "its registry"
    Then the folder "{{its registry}}/.." does not exist

  Scenario: What is started in it goes with it
    When I run the shell script:
      """
      source {{tmp}}/open.sh
      nixfied svc api start 7>&-
      nixfied where
      close
      """
    Then stdout is "dev 9 {{project}}"
    And the service "api" was started once
    And port {{port api dev 9}} is free

  Scenario: A run that is still at work in it is stopped
    Given a task "task.hold" that runs `mark holding; sleep 600`
    When I run the shell command `source {{tmp}}/open.sh; nixfied hold 7>&- & await holding; close`
    Then the process "holding" is gone

  Scenario: With --ephemeral it works in a copy, and an ephemeral task gets a copy either way
    Given a task "task.scribble" that runs `touch scribbled`
    And the task "task.scribble" has `"ephemeral": true`
    And a task "task.touch" that runs `touch touched`
    And I have run the shell command `source {{tmp}}/open.sh; nixfied scribble; close; rm {{tmp}}/in {{tmp}}/out`
    And I have run the shell command `source {{tmp}}/open.sh --ephemeral; nixfied touch; close`
    Then the file "scribbled" does not exist
    And the file "touched" does not exist

  Scenario: Inside a task it takes another slot, in the environment that PROJECT_ENV names
    Given a task "task.suite" that runs `PROJECT_ENV=test nixfied open-slot --json --exclude-services api`
    When I run `suite`
    Then the JSON has:
      | env      | test |
      | slot     | 9    |
      | services | {}   |

  Scenario: While every slot is in use it waits, up to --timeout
    Given the declaration has `"slots": { "max": 0 }`
    When I start `open-slot` in the background as "first"
    And the background command "first" prints "is open"
    And I start `open-slot --timeout 0` in the background as "hasty"
    And the background command "hasty" ends
    Then the exit code is 3
    And an ERROR line names "slots.max"
    When I start `open-slot` in the background as "second"
    And the background command "second" prints "waiting"
    And I send SIGTERM to the background command "first"
    Then the background command "second" prints "is open"

  Scenario: It passes over the slot that NIX_ENV names, its exclusions hold inside, and its runs have a registry of their own
    Given a task "task.e2e" that runs `mark e2e`
    And the task "task.e2e" requires "api"
    When I run the shell command `export NIX_ENV=3; source {{tmp}}/open.sh --exclude-services api; nixfied e2e; nixfied runs --json; close`
    Then the JSON has:
      | [*].slot             | [9]     |
      | [0].excludedServices | ["api"] |
    And the mark "e2e" is not set
    When I run `runs --json`
    Then the JSON has:
      | length | 0 |

  Scenario: Nobody else can start a service in it, and its data goes even if its process is killed
    When I start `open-slot` in the background
    And the background command prints "is open"
    And I run `NIX_ENV=9 svc api start`
    Then the exit code is 3
    And the service "api" was never started
    When I send SIGKILL to the background command
    Then nothing is left running
    And the shell command `test -z "$(ls {{state}}/v1/projects/spec/ephemeral)"` succeeds

  Scenario: The slot is handed out with its tasks run and its services up, and both get its variables
    Given a service "db" that runs `exec serve "db-$WORD"`
    And a service "web" that runs `exec serve "web-$(cat "$STATE_DIR/migrated")"`
    And the service "db" has `"env": { "WORD": "declared" }`
    And a task "task.migrate" that runs `echo "$WORD" > "$STATE_DIR/migrated"; echo noise`
    And the task "task.migrate" requires "db"
    When I start `NIXFIED_SLOT_VARIABLES='{"WORD":"own-${NIX_ENV}"}' open-slot --json --setup task.migrate --services web --faults db` in the background
    And the background command prints "is open"
    Then the JSON has:
      | variables.WORD                   | own-9             |
      | services.web.endpoints.http.port | {{port web dev 9}} |
    And a GET of "http://127.0.0.1:{{port db dev 9}}" gives 200 with "db-own-9"
    And a GET of "http://127.0.0.1:{{port web dev 9}}" gives 200 with "web-own-9"

  Scenario Outline: A slot that cannot be made ready is not handed out: <words>
    Given a service "db"
    And a task "task.migrate" that runs `echo "no such table" >&2; exit 7`
    And the task "task.migrate" requires "db"
    When I start `<words>` in the background
    And the background command ends
    Then the exit code is <code>
    And stderr contains "<named>"
    And stdout is empty
    And nothing is left running

    Examples:
      | words                                      | code | named         |
      | open-slot --setup task.migrate             | 1    | no such table |
      | open-slot --setup task.migrat              | 2    | task.migrate  |
      | open-slot --services dv                    | 2    | db            |
      | NIXFIED_SLOT_VARIABLES='{"A":1}' open-slot | 2    | must be text  |

  Rule: A test's own process reaches its slot at a usual port

    Background:
      Given a service "db" that runs `exec serve "db-$NIX_ENV"`
      And a file "runner.cjs" with:
        """
        const holder = require("node:child_process").spawn("nixfied", ["open-slot", "--json", "--services", "db"], { stdio: ["pipe", "pipe", "inherit"] });
        holder.stdout.once("data", async () => {
          process.stdout.write(await (await fetch("http://127.0.0.1:{{base db}}")).text());
          holder.stdin.end();
        });
        """

    @needs-private-network
    Scenario: In private mode too
      When I run the shell command `NIXFIED_NETWORK=private node runner.cjs`
      Then stdout is "hello from db-9"
      And there is no WARN line
      And port {{base db}} is free

    @needs-private-network
    Scenario: A stranger there gives one warning, and both ways out work
      Given the variable NIXFIED_NETWORK is "private"
      And a stranger listens on port {{base db}}
      When I run the shell command `node runner.cjs`
      Then stdout is "hello from stranger"
      And a WARN line names "{{base db}}", "would reach that stranger" and "nixfied exec --fresh-data -- "
      And stderr matches `^(?![^]*WARN:[^]*WARN:)`
      When I run `exec --fresh-data -- node runner.cjs`
      Then stdout is "hello from db-9"
      When I follow the advice in the line with "would reach that stranger"
      And I run the shell command `node runner.cjs`
      Then stdout is "hello from db-9"
