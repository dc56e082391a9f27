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

  Scenario: Each input's path, permissions and link target count, and what the globs leave out does not
    Given I have run the shell command `mkdir -p lib/deep/er src/node_modules; touch lib/deep/er/b src/{notes.md,same1,same2,node_modules/c} other; ln -s same1 src/link`
    And the task "task.build" has `"command": "touch {{tmp}}/ran", "inputs": ["src", "lib/**", "!**/*.md"]`
    When I run the shell script:
      """
      after() { eval "$2"; rm -f {{tmp}}/ran; nixfied build >&2; [ ! -e {{tmp}}/ran ] || echo $1; }
      after start true
      after outside 'echo edit | tee other src/notes.md > src/node_modules/c'
      after deep 'echo edit > lib/deep/er/b'
      after permissions 'chmod +x src/a.txt'
      after link 'ln -sf same2 src/link'
      after rename 'mv src/a.txt src/b.txt'
      after deletion 'rm src/b.txt'
      """
    Then stdout is:
      """
      start
      deep
      permissions
      link
      rename
      deletion
      """

  Scenario: The task's own options and variables count, and its summary and other variables do not
    Given a file "nixfied.config.mjs" with:
      """
      const task = { command: "touch {{tmp}}/ran", inputs: ["src"], passThroughEnv: ["FIRST", "TOKEN_*"], ...JSON.parse(process.env.CHANGE ?? "{}") };
      export default { project: { id: "shop" }, tasks: { "task.build": task } };
      """
    When I run the shell script:
      """
      with() { rm -f {{tmp}}/ran; env "$2" nixfied build >&2; [ ! -e {{tmp}}/ran ] || echo $1; }
      with start OTHER=1
      with other OTHER=2
      with summary CHANGE='{ "summary": "Build it" }'
      with command CHANGE='{ "command": "touch {{tmp}}/ran; true" }'
      with workdir CHANGE='{ "workdir": "src" }'
      with timeout CHANGE='{ "timeoutSec": 600 }'
      with outputs CHANGE='{ "outputs": ["!*.log"] }'
      with env CHANGE='{ "env": { "MODE": "fast" } }'
      with passed TOKEN_A=1
      with environment PROJECT_ENV=test
      with ci CI=true
      with again OTHER=3
      """
    Then stdout is:
      """
      start
      command
      workdir
      timeout
      outputs
      env
      passed
      environment
      ci
      """

  Scenario: A change reaches a unit through two units between, and a needed unit that declares nothing keeps it running
    Given a file "other.txt" with "other"
    And a workflow "workflow.check" with the units:
      | unit  | needs    | inputs        |
      | a     |          | ["src"]       |
      | apart |          | ["other.txt"] |
      | b     | apart, a | ["other.txt"] |
      | c     | b        | ["other.txt"] |
      | d     | c        | ["other.txt"] |
      | plain |          |               |
      | later | plain    | ["other.txt"] |
    When I have run the shell command `nixfied check; nixfied check; echo two > src/a.txt; nixfied check`
    Then the tasks "a", "b", "c" and "d" ran twice
    And the task "apart" ran once
    And the task "later" ran 3 times

  Scenario: A needed unit that declares only outputs counts by what it wrote
    Given a file "word" with "one"
    And the tasks:
      | task      | needs     | command      | inputs  | outputs  |
      | task.make |           | cp word made |         | ["made"] |
      | task.test | task.make |              | ["src"] |          |
    When I have run the shell command `nixfied test; nixfied test; echo two > word; nixfied test`
    Then the task "task.make" ran 3 times
    And the task "task.test" ran twice

  Scenario: The files that a service watches count, also if the unit needs it only through another
    Given a file "server.js" with "one"
    And the services:
      | service | needs | watch         |
      | web     | api   |               |
      | api     |       | ["server.js"] |
    And the tasks:
      | task      | inputs  | services |
      | task.test | ["src"] | web      |
    When I have run the shell command `nixfied test; nixfied test; echo two > server.js; nixfied test`
    Then the task "task.test" ran twice
