@cache
Feature: Know when a cached unit must run again
  A result is used again only where all that it may depend on is the same: files, variables, tools, the slot and the data.

  Background:
    Given a file "src/a.txt" with "one"

  Scenario Outline: A result that names the slot <how> stays in its slot
    Given the declaration has `"ports": { "api": {{base api}} }, "dotenv": { "expand": true }`
    And a file "<file>" with "<text>"
    And a file "src/queue.sh" with "printenv QUEUE | cksum"
    And a task "task.build" that runs `echo >> {{tmp}}/ran; <command> > out`
    And the task "task.build" has `"inputs": ["src"], "outputs": ["out"], <options>`
    When I have run the shell command `nixfied build; mv out first; NIX_ENV=1 nixfied build; ! cmp -s out first`
    And I have run the shell command `rm out; nixfied build; cmp out first`
    Then the shell command `test $(wc -l < {{tmp}}/ran) = 2` succeeds

    Examples:
      | how               | command                                  | file     | text                       | options                                                     |
      | in its command    | printenv API_PORT \| cksum               | x        | x                          | "hermetic": true                                            |
      | deep in env       | sh src/queue.sh                          | x        | x                          | "env": { "QUEUE": "jobs-${INNER}", "INNER": "${NIX_ENV}" } |
      | in .env           | sh src/queue.sh                          | .env     | QUEUE=jobs-${NIX_ENV}      | "hermetic": true                                            |
      | in passThroughEnv | env \| grep ^API_ \| cksum               | x        | x                          | "passThroughEnv": ["*_PORT"]                                |
      | in an input       | sh src/b.sh                              | src/b.sh | printenv API_PORT \| cksum | "hermetic": true                                            |

  Scenario: A result that names nothing of the slot passes between slots
    Given the declaration has `"ports": { "api": {{base api}} }`
    And a task "task.build" that runs `echo >> {{tmp}}/ran; cp src/a.txt out`
    And the task "task.build" has `"inputs": ["src"], "outputs": ["out"]`
    When I have run the shell command `nixfied build; rm out; NIX_ENV=1 nixfied build; test -e out`
    Then the shell command `test $(wc -l < {{tmp}}/ran) = 1` succeeds

  Scenario Outline: It runs again after a change of <what>, and not without one
    Given the tasks:
      | task       | inputs  | hermetic   | runtimeInputs |
      | task.build | ["src"] | <hermetic> | ["tools"]     |
    And the declaration has `"packages": ["{{tmp}}/package"]`
    And I have run the shell command `mkdir -p tools/bin {{tmp}}/package/bin {{tmp}}/bin; echo 1 | tee tools/bin/cc {{tmp}}/bin/as > {{tmp}}/package/bin/ld`
    And I have run the shell command `CC=gcc nixfied build; cd src; CC=gcc SHLVL=7 TMUX_PANE=%3 nixfied build`
    Then the task "task.build" ran once
    When I have run the shell command `export CC=gcc; <change>; nixfied build`
    Then the task "task.build" ran twice
    When I run `introspect why build`
    Then stdout contains "<reason>"

    Examples:
      | what                           | hermetic | change                            | reason                     |
      | the compiler                   | true     | CC=clang                          | variables changed: CC      |
      | where Java is                  | true     | export JAVA_HOME={{tmp}}          | JAVA_HOME                  |
      | the programs on PATH           | true     | PATH={{tmp}}/bin:$PATH            | variables changed: PATH    |
      | any variable, if not hermetic  | false    | export MODE=fast                  | variables added: MODE      |
      | a program of its runtimeInputs | true     | echo 2 > tools/bin/cc             | programs changed: tools    |
      | a program of the packages      | true     | echo 22 > {{tmp}}/package/bin/ld  | programs changed: {{tmp}}/ |

  Scenario: An ignored file is an input unless the task wrote it
    Given a file ".gitignore" with:
      """
      coverage/
      .env.local
      """
    And a file ".env.local" with "A=1"
    And the tasks:
      | task      | command                                                | inputs |
      | task.test | mkdir -p coverage; echo $RANDOM$RANDOM > coverage/lcov | ["**"] |
    And the project is a git repository
    When I have run the shell command `nixfied test; nixfied test`
    Then the task "task.test" ran once
    When I have run the shell command `echo A=2 > .env.local; nixfied test; nixfied test`
    Then the task "task.test" ran twice

  Scenario: An ignored input that is saved during a run is not taken for the task's own
    Given a file ".gitignore" with ".env.local"
    And a file ".env.local" with "first"
    And the tasks:
      | task      | command                              | inputs |
      | task.show | cat .env.local; mark read; await go  | ["**"] |
    And the project is a git repository
    When I start `show` in the background
    And I wait for the mark "read"
    And a file ".env.local" with "second"
    And I set the mark "go"
    And the background command ends
    And I run `show`
    Then stdout is "second"
    When I run the shell command `rm .env.local; nixfied show`
    Then the exit code is 1

  Scenario: An ignored file that was there first stays in the key, until outputs says that the task writes it
    Given a file ".gitignore" with "*.log"
    And a file "test.log" with "by hand"
    And the tasks:
      | task      | command                      | inputs |
      | task.test | echo $RANDOM$RANDOM > test.log | ["**"] |
    And the project is a git repository
    And I have run the shell command `nixfied test; nixfied test`
    When I run `test`
    Then an INFO line names "not cached", "test.log"
    Given the task "task.test" has `"outputs": ["!*.log"]`
    When I have run the shell command `nixfied test; nixfied test`
    And I run `test`
    Then stderr contains "passed (cached"

  Scenario: A fixture that git tracks in a node_modules is an input
    Given a file "src/fixtures/node_modules/lib/index.js" with "one"
    And the tasks:
      | task      | inputs  |
      | task.test | ["src"] |
    And the project is a git repository
    When I have run the shell command `nixfied test; cd src/fixtures/node_modules; touch installed; nixfied test; echo two > lib/index.js; nixfied test`
    Then the task "task.test" ran twice

  Scenario: An edit in a submodule is a change of input
    Given the tasks:
      | task      | inputs |
      | task.test | ["**"] |
    And the project is a git repository
    And I have run the shell command `git clone -q . {{tmp}}/lib; git -c protocol.file.allow=always submodule -q add {{tmp}}/lib lib`
    When I have run the shell command `nixfied test; echo two > lib/src/a.txt; nixfied test`
    Then the task "task.test" ran twice

  Scenario: A unit that fails is not passed again from an earlier result
    Given the tasks:
      | task      | command                   | inputs  |
      | task.test | test ! -e {{tmp}}/broken  | ["src"] |
    And I have run the shell command `nixfied test; touch {{tmp}}/broken; ! nixfied test --force`
    When I run `test`
    Then the exit code is 1

  Scenario Outline: A worktree that would load the outer checkout's packages is named, and stores nothing
    Given a file ".gitignore" with:
      """
      node_modules
      inner
      """
    And a file "packages/lib/index.js" with "module.exports = 'whole';"
    And the tasks:
      | task      | command                                | inputs       |
      | task.test | node -e "require('lib')"               | ["packages"] |
    And the project is a git repository
    And I have run the shell command `mkdir node_modules; ln -s ../packages/lib node_modules/lib; git worktree add -q inner`
    And I have run the shell command `<set-up>; echo 'throw 1' > inner/packages/lib/index.js`
    When I have run `test --project inner`
    Then a WARN line names "{{project}}/node_modules"
    When I run the shell command `cp inner/packages/lib/index.js packages/lib; nixfied test`
    Then the exit code is 1

    Examples:
      | set-up                                   |
      | true                                     |
      | mkdir -p inner/node_modules/other        |
      | ln -s ../node_modules inner/node_modules |

  Scenario: Folders that link to each other, and a glob with many stars, are read at once
    Given I have run the shell script:
      """
      for a in 1 2 3 4 5 6 7 8 9; do mkdir src/$a; for b in 1 2 3 4 5 6 7 8 9; do ln -s ../$b src/$a/to-$b; done; done
      touch src/aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa
      """
    And the tasks:
      | task      | inputs                                                       |
      | task.test | ["src/1/**", "src/*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*a*b"] |
    When I have run the shell command `nixfied test; nixfied test; touch src/9/new; nixfied test`
    Then the task "task.test" ran twice

  Scenario: Reading a large input holds up neither another unit nor a signal
    Given I have run the shell command `dd if=/dev/zero of=huge bs=1 count=0 seek=50000000000 2> /dev/null`
    And a workflow "workflow.ci" with the units:
      | unit  | inputs   | timeoutSec | command     |
      | large | ["huge"] |            |             |
      | stuck |          | 1          | await never |
    And the workflow "workflow.ci" has `"execution": { "parallel": true, "failFast": false }, "maxWorkers": 2`
    When I start `ci --json` in the background
    And the background command prints "stuck failed"
    And I send SIGTERM to the background command
    And the background command ends
    Then the exit code is 143
    And the units end as:
      | unit  | status   |
      | large | canceled |
      | stuck | failed   |

  Scenario: A failure ends a run that is still reading a large input
    Given I have run the shell command `dd if=/dev/zero of=huge bs=1 count=0 seek=50000000000 2> /dev/null`
    And a workflow "workflow.ci" with the units:
      | unit   | inputs   | command |
      | broken |          | false   |
      | large  | ["huge"] |         |
    And the workflow "workflow.ci" has `"execution": { "parallel": true }, "maxWorkers": 2`
    When I run `ci --json`
    Then the units end as:
      | unit   | status   |
      | broken | failed   |
      | large  | canceled |
