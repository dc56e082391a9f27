@cache
Feature: Watch for changes
  `--watch` runs again what a change affects, and keeps the services up. Under `dev`, a change restarts a service.

  Scenario: Saves, new folders and a changed declaration run what they affect, on services that stay up
    Given a file "a/one.txt" with "first"
    And a file "b/one.txt" with "other"
    And a file ".gitignore" with "*.tmp"
    And a service "api"
    And the declaration:
      """
      { "tasks": {
        "task.a": { "command": "find a -name '*.txt' | xargs cat | tee out.txt", "inputs": ["a/**"], "outputs": ["out.txt"],
          "requirements": { "services": ["api"] } },
        "task.b": { "command": "echo b >> {{tmp}}/ran; cat b/one.txt", "inputs": ["b/**"] } },
        "workflows": { "workflow.ci": { "execution": { "freshData": true }, "units": { "a": { "taskId": "task.a" }, "b": { "taskId": "task.b" } } } } }
      """
    And the project is a git repository
    When I start `ci --watch` in the background
    And the background command prints "[a] first", "watching for changes"
    And I have run the shell command `echo renamed > a/one.tmp; mv a/one.tmp a/one.txt`
    And the background command prints "[a] renamed"
    And I have run the shell command `mkdir -p a/new/deep; echo deep > a/new/deep/two.txt`
    And the background command prints "[a] deep"
    And I have run the shell command `cp nixfied.config.json {{tmp}}/whole; echo '{' > nixfied.config.json`
    And the background command prints "ERROR: "
    And I have run the shell command `sed 's/find a/echo redeclared; find a/' {{tmp}}/whole > nixfied.config.json`
    And the background command prints "[a] redeclared"
    And I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
    And the service "api" was started once
    And the file "{{tmp}}/ran" is:
      """
      b
      """
    And nothing is left running

  Scenario: A task without inputs does not run again for what it writes, and does for a save during its run
    Given a file "a.txt" with "first"
    And a file "b.txt" with "round"
    And a task "task.say" that runs `words=$(echo $(cat a.txt b.txt)); echo $words >> runs.log; mark read; await go; echo "said $words"`
    When I start `say --watch` in the background
    And I wait for the mark "read"
    And a file "a.txt" with "second"
    And I set the mark "go"
    And the background command prints "said second round"
    And a file "b.txt" with "time"
    And the background command prints "said second time"
    Then the file "runs.log" is:
      """
      first round
      second round
      second time
      """

  Scenario: A file that is saved during two runs in a row is named, because it looks like the task's own write
    Given a file "word.txt" with "first"
    And a task "task.say" that runs `word=$(cat word.txt); mark $word; await after-$word`
    When I start `say --watch` in the background
    And I wait for the mark "first"
    And a file "word.txt" with "second"
    And I set the mark "after-first"
    And I wait for the mark "second"
    And a file "word.txt" with "third"
    And I set the mark "after-second"
    Then the background command prints "WARN: word.txt changed during every run", "save it again"

  Scenario: A task that always changes its own input is not run for ever
    Given a file "count.txt" with "0"
    And the declaration has `"tasks": { "task.grow": { "command": "echo 1 >> count.txt", "inputs": ["count.txt"] } }`
    When I start `grow --watch` in the background
    Then the background command prints "count.txt changed during every run"

  Scenario: A switch of branch that touches 5,000 files ends in a run on all of them
    Given the declaration has `"tasks": { "task.count": { "command": "echo $(ls src | wc -l) files", "inputs": ["src/**"] } }`
    And a file "src/0" with "x"
    And the project is a git repository
    And I have run the shell command `git checkout -qb many; (cd src; touch $(seq 4999)); git add .; git commit -qm many; git checkout -q -`
    When I start `count --watch` in the background
    And the background command prints "1 files"
    And I have run the shell command `git checkout -q many`
    Then the background command prints "5000 files"

  Scenario: Under dev, a service restarts when its files change, also after one that broke it
    Given a file "server/main.sh" with "echo serving one; exec sleep 1000"
    And a service "web" that runs `exec sh server/main.sh`
    And the service "web" has `"watch": ["server/**"], "probes": { "ready": [{ "kind": "log", "pattern": "serving" }] }`
    When I start `dev` in the background
    And the background command prints "serving one", "all services are ready"
    And a file "server/main.sh" with "echo serving two; exec sleep 1000"
    And the background command prints "serving two"
    And a file "server/main.sh" with "exit 7"
    And the background command prints "starts again when its files change"
    And a file "server/main.sh" with "echo serving $WORD; exec sleep 1000"
    And a file ".env" with "WORD=three"
    Then the background command prints "serving three"

  Scenario: A watch gives no single JSON document
    Given a task "task.say" that runs `true`
    When I run `say --watch --json`
    Then the exit code is 2

  Scenario: Outputs, node_modules and ignored files start no run, even of a task that may read any file
    Given a file ".gitignore" with "*.log"
    And a file "word.txt" with "first"
    And I have run the shell command `mkdir -p node_modules/lib dist; touch node_modules/lib/a.txt dist/a.txt debug.log`
    And the task "task.say" has `"command": "echo said $(cat word.txt)", "outputs": ["dist/**"]`
    And the project is a git repository
    When I start `say --watch` in the background
    And the background command prints "watching for changes"
    And I have run the shell command `echo edit | tee node_modules/lib/a.txt dist/a.txt debug.log; echo second > word.txt`
    And the background command prints "said second"
    Then the output does not contain "node_modules/", "dist/" and "debug.log"

  Scenario: Later runs keep the arguments, --only and the exclusions, and see a change of the second glob or of a deletion
    Given a file "a/one" with "one"
    And a file "b/two" with "two"
    And a workflow "workflow.ci" with the units:
      | unit  | command                         | inputs           | services |
      | say   | echo said $1 $(cat a/* b/*) end | ["a/**", "b/**"] |          |
      | other |                                 |                  |          |
    And the tasks:
      | task        | services |
      | task.report | api      |
    And the workflow "workflow.ci" has `"postRun": { "tasks": ["task.report"] }`
    When I start `ci --watch --only say --exclude-services api -- word` in the background
    And the background command prints "said word one two end", "watching for changes"
    And a file "b/three" with "three"
    And the background command prints "said word one three two end"
    And I have run the shell command `rm b/two`
    Then the background command prints "said word one three end"
    And the tasks "other" and "task.report" never ran

  Scenario: A file that the declaration imports is read again
    Given a file "word.mjs" with "export default 'first';"
    And a file "nixfied.config.mjs" with:
      """
      import word from "./word.mjs";
      export default { project: { id: "shop" }, tasks: { "task.say": { command: `echo said ${word}`, inputs: ["nixfied.config.mjs"] } } };
      """
    When I start `say --watch` in the background
    And the background command prints "said first", "watching for changes"
    And a file "word.mjs" with "export default 'second';"
    Then the background command prints "said second"

  Scenario: A run in a copy gets a new copy and new services each time
    Given a file "word.txt" with "first"
    And a service "web" that runs `exec serve "$(cat word.txt)"`
    And a task "task.ask" that runs `get $WEB_PORT`
    And the task "task.ask" requires "web"
    When I start `ask --watch --ephemeral` in the background
    And the background command prints "hello from first", "watching for changes"
    And a file "word.txt" with "second"
    Then the background command prints "hello from second"

  Scenario: Under dev, a change restarts each service that watches the file, and no other
    Given a file "a.txt" with "old"
    And a file "shared.txt" with "old"
    And the services:
      | service | command                          | watch                   |
      | apart   | exec serve apart                 | ["a.txt"]               |
      | one     | exec serve one-$(cat shared.txt) | ["shared.txt"]          |
      | two     | exec serve two-$(cat shared.txt) | ["a.txt", "shared.txt"] |
    When I start `dev` in the background
    And the background command prints "all services are ready"
    And a file "shared.txt" with "new"
    Then I wait for the marks "one-new" and "two-new"
    And the service "apart" was started once

  @needs-redis
  Scenario: Fresh data lasts from run to run, until an input of its prepare changes
    Given a file "word" with "first"
    And a file "seed" with "10"
    And the service "redis" has `"prepare": { "command": "redis-cli -p $REDIS_PORT set n $(cat seed)", "inputs": ["seed"] }`
    And a task "task.count" that runs `echo $(cat word) $(redis-cli -p "$REDIS_PORT" incr n)`
    And the task "task.count" requires "redis"
    When I start `count --watch --fresh-data` in the background
    And the background command prints "first 11", "watching for changes"
    And I have run the shell command `echo second > {{tmp}}/word; mv {{tmp}}/word word`
    And the background command prints "second 12"
    And I have run the shell command `echo 50 > {{tmp}}/seed; mv {{tmp}}/seed seed`
    Then the background command prints "second 51"
