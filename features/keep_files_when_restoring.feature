@cache
Feature: Keep every file when a result is restored
  A hit leaves the checkout as running the unit would have. It replaces or deletes only what the task itself wrote.
  Where that is not sure, the unit runs.

  Background:
    Given a file "src/a.js" with "one"
    And a file ".gitignore" with "dist/"
    And the tasks:
      | task       | command                                | inputs     | outputs     |
      | task.copy  | mkdir -p dist; cp src/* dist           | ["src/**"] | ["dist/**"] |
      | task.clean | rm -rf dist; mkdir dist; cp src/* dist | ["src/**"] | ["dist/**"] |

  Scenario: A formatter sees every edit and every new file
    Given the tasks:
      | task        | command                                                            | inputs | outputs    |
      | task.format | for f in src/*; do t=$(tr a-z A-Z < $f); echo "$t" > $f; done | ["**"] | ["src/**"] |
    And the project is a git repository
    And I have run the shell command `nixfied format; nixfied format; nixfied format`
    Then the task "task.format" ran twice
    When I run the shell command `echo edited > src/a.js; echo new > src/b.js; nixfied format; cat src/*`
    Then stdout is:
      """
      EDITED
      NEW
      """

  Scenario: An ignored file that the task rewrites in place is never put back to an earlier version
    Given the tasks:
      | task        | command                                           | inputs | outputs     |
      | task.format | t=$(tr a-z A-Z < dist/mine); echo "$t" > dist/mine | ["**"] | ["dist/**"] |
    And the project is a git repository
    And a file "dist/mine" with "first"
    And I have run the shell command `nixfied format; nixfied format; nixfied format`
    When I run the shell command `echo second > dist/mine; nixfied format; nixfied format; cat dist/mine`
    Then stdout is "SECOND"

  Scenario: A file that somebody else put among the outputs stays
    Given I have run `copy`
    And a file "dist/logo.png" with "mine"
    When I have run `copy`
    And I run `introspect why copy`
    Then stdout contains "dist/logo.png"
    When I have run `copy`
    Then the task "task.copy" ran twice
    And the file "dist/logo.png" contains "mine"

  Scenario: A file that is saved among ignored outputs during two runs is never taken for the task's
    Given a file ".gitignore" with "public/app.js"
    And the tasks:
      | task       | command                                                                          | inputs  | outputs       |
      | task.build | mkdir -p public; cp src/a.js public/app.js; w=$(cat src/a.js); mark $w; await saved-$w | ["src"] | ["public/**"] |
    And the project is a git repository
    When I run the shell script:
      """
      for word in one two; do
        echo $word > src/a.js; nixfied build & await $word
        echo "draft $word" > public/about.html; mark saved-$word; wait
      done
      echo one > src/a.js; nixfied build; cat public/*
      """
    Then stdout is:
      """
      draft two
      one
      """

  Scenario: An output that was edited by hand makes the unit run
    Given I have run `copy`
    And a file "dist/a.js" with "by hand"
    When I have run `copy`
    Then the task "task.copy" ran twice

  Scenario Outline: After a revert, an output that is left over is deleted only if <task> would delete it
    Given I have run the shell command `nixfied <task>; echo two > src/a.js; touch src/b.js; nixfied <task>`
    When I run the shell command `echo one > src/a.js; rm src/b.js; nixfied <task>; echo dist/* $(cat dist/a.js)`
    Then stdout is "<left> one"
    And the task "task.<task>" ran <times>

    Examples:
      | task  | left                | times   |
      | clean | dist/a.js           | twice   |
      | copy  | dist/a.js dist/b.js | 3 times |

  Scenario Outline: Two tasks that write to one folder <how> keep each other's new files
    Given a file "b.txt" with "old"
    And a workflow "workflow.ci" with the units:
      | unit | command                                        | inputs    | outputs     |
      | a    | mkdir -p dist; cp src/a.js dist; <waits for b> | ["src"]   | ["dist/**"] |
      | b    | <waits for a>; cp b.txt dist; mark b           | ["b.txt"] | ["dist/**"] |
    And the workflow "workflow.ci" has `"execution": { "parallel": <parallel> }, "maxWorkers": 2`
    And I have run the shell command `nixfied ci; echo new > b.txt; nixfied ci; nixfied a`
    Then the file "dist/b.txt" contains "new"
    When I have run the shell command `rm -r dist; nixfied a`
    Then the file "dist/b.txt" does not exist

    Examples:
      | how          | parallel | waits for b     | waits for a |
      | in turn      | false    | true            | true        |
      | side by side | true     | mark a; await b | await a     |

  Scenario: What another run writes at the same moment is not stored as the task's result
    Given the tasks:
      | task      | command                                            | inputs  | outputs     |
      | task.slow | mkdir -p dist; cp src/* dist; mark began; await go | ["src"] | ["dist/**"] |
      | task.note | echo other > dist/note                             | ["src"] | ["dist/**"] |
    When I start `slow` in the background
    And I wait for the mark "began"
    And I have run `note`
    And I set the mark "go"
    And the background command ends
    And I have run the shell command `rm -r dist; nixfied slow`
    Then the file "dist/note" does not exist

  Scenario: A hand-made file among the outputs stays in its own worktree
    Given the project is a git repository
    And I have run the shell command `git worktree add -q {{tmp}}/other; git worktree add -q {{tmp}}/third`
    And a file "dist/local.json" with "of main"
    And a file "{{tmp}}/other/dist/local.json" with "of the other"
    When I have run the shell command `for folder in . {{tmp}}/other {{tmp}}/third .; do nixfied copy --project $folder; done`
    Then the file "dist/local.json" contains "of main"
    And the file "{{tmp}}/other/dist/local.json" contains "of the other"
    And the file "{{tmp}}/third/dist/local.json" does not exist
    And the task "task.copy" ran 3 times

  Scenario Outline: What the unit writes to <folder> is restored whole
    Given the tasks:
      | task      | command                                                | inputs  | outputs    |
      | task.pack | mkdir -p <folder>; chmod 700 <folder>; cp src/* <folder> | ["src"] | ["<glob>"] |
    And a file "node_modules/other/dist/index.js" with "a package"
    And I have run the shell command `nixfied pack; echo two > src/a.js; nixfied pack; echo one > src/a.js; nixfied pack`
    Then the file "<folder>/a.js" contains "one"
    When I run the shell command `rm -r <folder>; nixfied pack; cat <folder>/a.js; ls -ld <folder>`
    Then stdout contains "one", "drwx------"
    And the task "task.pack" ran twice

    Examples:
      | folder                      | glob       |
      | dist/node_modules/lib       | dist/**    |
      | node_modules/.made/lib/dist | **/dist/** |

  Scenario: A tool's own record outside the outputs is named, and no restore contradicts it
    Given a file ".gitignore" with:
      """
      dist/
      *.tsbuildinfo
      """
    And a file "tool.sh" with:
      """
      cmp -s src/a.js app.tsbuildinfo || { mkdir -p dist; cp src/a.js dist; cp src/a.js app.tsbuildinfo; }
      """
    And the tasks:
      | task       | command    | inputs  | outputs     |
      | task.build | sh tool.sh | ["src"] | ["dist/**"] |
    And the project is a git repository
    When I have run `build`
    Then a WARN line names "app.tsbuildinfo", "outputs"
    When I run the shell script:
      """
      for word in two one; do echo $word > src/a.js; nixfied build; cat dist/a.js; done
      echo two > src/a.js; nixfied build --force; cat dist/a.js
      """
    Then stdout is:
      """
      two
      one
      two
      """
    Given the task "task.build" has `"outputs": ["dist/**", "!*.tsbuildinfo"]`
    And a file "src/a.js" with "three"
    When I have run `build`
    Then there is no WARN line

  Scenario: A hit says so if it cannot bring back an ignored file that the unit wrote
    Given the tasks:
      | task         | command                             | inputs  |
      | task.install | mkdir -p deps; echo made > deps/lib | ["src"] |
    And a file ".gitignore" with "deps/"
    And the project is a git repository
    And I have run the shell command `nixfied install; rm -r deps`
    When I have run `install`
    Then a WARN line names "deps/lib", "outputs"

  Scenario Outline: Globs stop at <what> inside this checkout
    Given a file ".gitignore" with:
      """
      dist/
      inner/
      """
    And the task "task.copy" has `"inputs": ["**"], "outputs": ["**/dist/**"]`
    And the project is a git repository
    And I have run the shell command `<command>; mkdir inner/dist; echo early > inner/dist/a.js; nixfied copy`
    When I run the shell command `echo late | tee inner/src/a.js > inner/dist/a.js; rm -r dist; nixfied copy; cat inner/dist/a.js dist/a.js`
    Then stdout is:
      """
      late
      one
      """
    And the task "task.copy" ran once

    Examples:
      | what       | command                   |
      | a worktree | git worktree add -q inner |
      | a clone    | git clone -q . inner      |

  Scenario: Outputs that lie in another checkout are never restored
    Given the project is a git repository
    And I have run the shell command `nixfied copy; rm -r dist; git worktree add -q dist`
    When I have run `copy`
    Then an INFO line names "not cached", "dist", "another checkout"
    And the task "task.copy" ran twice

  Scenario: What a killed restore left is gone at the next run
    Given the tasks:
      | task      | command                                                 | inputs  | outputs        |
      | task.big  | mkdir -p dist; head -c 300000000 /dev/zero > dist/a.bin | ["src"] | ["dist/*.bin"] |
      | task.idle | true                                                    | ["src"] |                |
    And I have run `big`
    And I have run the shell script:
      """
      until ls dist/.nixfied-* > /dev/null 2>&1; do
        rm -f dist/a.bin
        nixfied big &
        until compgen -G 'dist/.nixfied-*' > /dev/null || [ -e dist/a.bin ]; do :; done
        kill -9 $! || true; wait
      done
      """
    When I run the shell command `nixfied idle; ls -A dist`
    Then stdout is empty

  Scenario: What a killed restore of an earlier release left is not taken for the user's file
    Given I have run `copy`
    And a file "dist/.nixfied-4194303" with "half"
    When I run the shell command `nixfied copy; ls -A dist`
    Then stdout is "a.js"
    And the task "task.copy" ran once
