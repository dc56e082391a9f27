@cache
Feature: Skip unchanged work
  A task that declares its inputs runs only if something that it depends on has changed. Otherwise its outputs and its
  log come from the cache.

  Background:
    Given a file "src/a.txt" with "one"
    And the declaration:
      """
      { "tasks": {
        "task.build": {
          "command": "echo build >> {{tmp}}/ran; rm -rf dist; mkdir dist; cp src/* dist; chmod +x dist/a.txt; echo built $@; echo aside >&2",
          "inputs": ["src/**"], "outputs": ["dist/**"] },
        "task.test": { "command": "echo test >> {{tmp}}/ran; cat dist/*", "inputs": ["nixfied.config.json"], "needs": ["task.build"] } },
        "workflows": { "workflow.ci": { "units": { "build": { "taskId": "task.build" }, "test": { "taskId": "task.test" } } } } }
      """

  Scenario: Outputs and logs are restored, and every report says what was cached
    When I run `ci --json`
    Then the JSON has:
      | units[*].cached | [false, false] |
    Given I have run the shell command `rm {{tmp}}/ran dist/a.txt; touch src/a.txt`
    When I run `ci --json --junit {{tmp}}/junit.xml`
    Then the JSON has:
      | units[name=build].status  | passed   |
      | units[name=build].cached  | true     |
      | units[name=build].savedMs | /^[1-9]/ |
      | units[name=test].cached   | true     |
    And stderr contains "[test] one", "2 cached", "saved"
    And the file "{{tmp}}/ran" does not exist
    And the shell command `test -x dist/a.txt` succeeds
    And the file "{{tmp}}/junit.xml" contains "name=\"cached\" value=\"true\"", "savedMs"
    When I remember the run's runId as "run"
    And I run `runs {{run}} --html`
    Then stdout contains "2 cached", "built"
    When I run `build`
    Then stdout is "built"
    And stderr contains "aside", "cached"

  Scenario Outline: It runs again after <change>, and says why
    Given the declaration has `"env": { "WORD": "${FROM_FILE}" }`
    And a file ".env" with "FROM_FILE=a"
    And I have run `ci`
    And I have run the shell command `rm {{tmp}}/ran; <command>`
    When I have run `ci <flags>`
    Then the file "{{tmp}}/ran" contains "build"
    When I run `introspect why ci build`
    Then stdout contains "<reason>"

    Examples:
      | change                       | command                                                               | flags   | reason                             |
      | an edit that keeps the times | cp -p src/a.txt old; echo two > src/a.txt; touch -r old src/a.txt     |         | inputs changed: src/a.txt          |
      | a new file                   | touch src/b.txt                                                       |         | inputs added: src/b.txt            |
      | a change of a variable       | echo FROM_FILE=b > .env                                               |         | variables changed: FROM_FILE, WORD |
      | other arguments              | true                                                                  | -- more | its arguments changed              |
      | --force                      | true                                                                  | --force | --force                            |
      | damage to its entry          | for f in $NIXFIED_STATE_DIR/v1/*/*/cache/units/*; do echo x > $f; done |         | damaged                            |

  Scenario: A unit runs again after one that it needs, or a service that it requires, has changed, and says why
    Given a service "api"
    And the task "task.test" requires "api"
    And I have run `ci`
    And a file "src/a.txt" with "two"
    And I have run `ci`
    When I run `introspect why ci test`
    Then stdout contains "needed units changed: build"
    Given the service "api" has `"env": { "MODE": "other" }`
    And I have run `ci`
    When I run `introspect why ci test`
    Then stdout contains "services changed: api"

  Scenario: Neither a failure nor a run whose input changed under it is stored
    Given the declaration:
      """
      { "tasks": {
        "task.fail": { "command": "echo ran >> {{tmp}}/failed; false", "inputs": ["src", "gone/**"] },
        "task.slow": { "command": "mark began; await edited; echo ran >> {{tmp}}/slow", "inputs": ["src"] } } }
      """
    When I run `fail` until it exits with 1
    And I run `fail`
    Then a WARN line names "gone/**", "matches no file"
    And I start `slow` in the background
    And I wait for the mark "began"
    And I have run the shell command `echo two > src/a.txt; echo one > src/a.txt`
    And I set the mark "edited"
    And the background command ends
    And I have run `slow`
    Then the shell command `test $(cat {{tmp}}/failed {{tmp}}/slow | wc -l) = 4` succeeds

  Scenario: Worktrees share results, but for one that holds its checkout's path or its slot's port
    Given the declaration:
      """
      { "slots": { "default": "auto" }, "ports": { "web": {{base web}} }, "tasks": {
        "task.where": { "command": "pwd > where.txt", "inputs": ["src"], "outputs": ["where.txt"] },
        "task.port": { "command": "env | grep ^WEB_ > port.txt", "inputs": ["src"], "outputs": ["port.txt"] } } }
      """
    And the project is a git repository
    And I have run the shell command `nixfied build; nixfied where; nixfied port; rm {{tmp}}/ran; git worktree add -q {{tmp}}/other`
    When I run the shell command `cd {{tmp}}/other; nixfied build; nixfied where; nixfied port; cat dist/a.txt where.txt port.txt`
    Then stdout contains "one", "{{tmp}}/other", "WEB_PORT={{port web dev 1}}"
    And the file "{{tmp}}/ran" does not exist

  Scenario: A cached unit starts none of its services, and a cell runs every unit
    Given a service "api"
    And the task "task.test" requires "api"
    And I have run `ci`
    When I have run `ci`
    Then the service "api" was started once
    Given I have run the shell command `rm {{tmp}}/ran`
    And the declaration has `"isolation": { "allow": { "paths": ["{{tmp}}/ran"] } }`
    When I run `test-isolation --envs test --slots 1,2`
    Then the shell command `test $(grep -c build {{tmp}}/ran) = 2` succeeds

  Scenario: Restoring leaves alone what a link leads to
    Given I have run `build`
    And I have run the shell command `rm -r dist; mkdir {{tmp}}/outside; touch {{tmp}}/outside/kept; ln -s {{tmp}}/outside dist`
    When I have run `build`
    Then the shell command `test "$(ls {{tmp}}/outside)" = kept` succeeds
    Given the declaration has `"tasks": { "task.build": { "outputs": ["../outside/**"] } }`
    When I run `build`
    Then the exit code is 2
    And an ERROR line names "inside the project"

  Scenario: slots prune trims the cache to its limit
    Given I have run `ci`
    And the declaration has `"cache": { "maxBytes": 1 }`
    When I run `slots prune --json`
    Then the JSON has:
      | cache.entries | 2 |
    When I run `ci --json`
    Then the JSON has:
      | units[name=build].cached | false |

  Scenario: The cache drops what was used longest ago
    Given the task "task.fill" has `"command": "printf $1 >> {{tmp}}/filled; head -c 100000 /dev/urandom > out", "inputs": ["src"], "outputs": ["out"]`
    And the declaration has `"cache": { "maxBytes": 250000 }`
    When I run the shell script:
      """
      for word in a b a c; do nixfied fill -- $word; done
      nixfied slots prune >&2
      for word in a c b; do nixfied fill -- $word; done
      cat {{tmp}}/filled
      """
    Then stdout is "abcb"

  Scenario: Every output glob is restored, with links and deep folders, and what a ! takes away is not
    Given a task "task.pack" that runs `echo >> {{tmp}}/packed; mkdir -p out/deep/er; echo a > out/deep/er/a; ln -s deep/er/a out/link; touch out/a.map second`
    And the task "task.pack" has `"inputs": ["src"], "outputs": ["out/**", "second", "!**/*.map"]`
    And I have run the shell command `nixfied pack; rm -r out second`
    When I run the shell command `nixfied pack; echo out/* second* $(readlink out/link) $(cat out/link) $(wc -l < {{tmp}}/packed)`
    Then stdout is "out/deep out/link second deep/er/a a 1"

  Scenario: A task with inputs gets no input, and has no log from the cache if it printed nothing
    Given the task "task.read" has `"command": "cat", "inputs": ["src"]`
    When I run `read` with the input:
      """
      unseen
      """
    Then stdout is empty
    When I run `read --json`
    Then the JSON has:
      | units[0].cached | true |
      | units[0].log    | null |

  Scenario: --force runs the needed tasks too, and an audit neither fills the cache nor uses it
    When I have run the shell command `nixfied test --audit; nixfied test; nixfied test; nixfied run-task task.test --force; nixfied test --audit`
    And I run the shell command `xargs < {{tmp}}/ran`
    Then stdout is "build test build test build test build test"
