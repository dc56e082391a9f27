@cache
Feature: Audit what a unit declares
  The cache trusts `inputs` and `outputs`. `--audit` runs every unit, and names the project's files that they leave out.

  Background:
    Given a file "src/a.txt" with "one"
    And a file "config/deep/site.json" with "{}"
    And a file "old.txt" with "old"

  @needs-strace
  Scenario: Each file that a unit read or wrote outside its globs is named, with the glob to add
    Given I have run the shell command `cp "$(type -P true)" tool; mkdir -p node_modules/lib; touch node_modules/lib/index.js`
    And the tasks:
      | task       | command                                                                                                                              | inputs  | outputs |
      | task.build | cat src/* config/deep/* node_modules/lib/* > out; ./tool; mkdir -p gen; touch gen/a gen/b; echo > brief; cat brief; rm -f brief old.txt | ["src"] | ["out"] |
    And I have run the shell command `nixfied build; echo old > old.txt; rm -r gen`
    When I run `build --audit --json`
    Then the exit code is 1
    And the task "task.build" ran twice
    And an ERROR line names "task.build", "config/deep/site.json", "inputs"
    And an ERROR line names "task.build", "gen/a", "gen/b", "gen/**", "outputs"
    And the JSON has:
      | status                  | failed                                                           |
      | audit.ok                | false                                                            |
      | audit.findings[*].path  | ["config/deep/site.json", "tool", "gen/a", "gen/b", "old.txt"]   |
      | audit.findings[*].kind  | ["read", "read", "write", "write", "write"]                      |
      | audit.findings[*].glob  | ["config/deep/site.json", "tool", "gen/**", "gen/**", "old.txt"] |
      | audit.notObserved[0]    | /./                                                              |
    Given the task "task.build" has `"inputs": ["src", "config/deep/site.json", "tool"], "outputs": ["out", "gen/**", "old.txt"]`
    When I run `build --audit`
    Then the exit code is 0
    And an OK line names "audit"

  @needs-strace
  Scenario: What a needed unit declares, and what an input links to, is declared
    Given I have run the shell command `ln -s ../config src/linked`
    And a workflow "workflow.ci" with the units:
      | unit  | command                           | inputs      | outputs | needs |
      | build | cat src/linked/deep/* > out       | ["src"]     | ["out"] |       |
      | test  | cat out src/a.txt old.txt         | ["old.txt"] |         | build |
    When I run `ci --audit --json`
    Then the exit code is 0
    And the JSON has:
      | audit.ok       | true |
      | audit.findings | []   |
    And the output does not contain "not cached"

  @needs-strace
  Scenario: A file is named even if it is opened for writing, read in compiled form, or tracked in a node_modules
    Given a file "lib/__pycache__/tool.cpython-311.pyc" with "compiled"
    And a file "lib/tool.py" with "source"
    And a file "fixtures/node_modules/a.js" with "tracked"
    And the tasks:
      | task      | command                                                      | inputs  |
      | task.test | cat 0<> old.txt; cat lib/__pycache__/* fixtures/node_modules/* | ["src"] |
    And the project is a git repository
    When I run `test --audit --json`
    Then the JSON has:
      | audit.findings[*].path | ["fixtures/node_modules/a.js", "lib/tool.py", "old.txt"] |

  @needs-strace
  Scenario Outline: There is no OK for a unit that <does>
    Given a service "api"
    And a file "<file>" with "there"
    And the tasks:
      | task       | command                          | inputs  | outputs | services   |
      | task.build | test -e out \|\| cp src/a.txt out | ["src"] | ["out"] | <services> |
    When I run `build --audit`
    Then a WARN line names "task.build" and "<advice>"
    And the output does not contain "OK: the audit"

    Examples:
      | does                                       | file  | services | advice      |
      | finds its outputs up to date               | out   |          | Delete them |
      | requires a service whose code is in no key | other | api      | watch       |

  @needs-strace
  Scenario: Units that run side by side are told apart
    Given a workflow "workflow.ci" with the units:
      | unit | command                             | inputs  |
      | a    | mark a; await b                     | ["src"] |
      | b    | await a; cat old.txt > new; mark b  | ["src"] |
    And the workflow "workflow.ci" has `"execution": { "parallel": true }, "maxWorkers": 2`
    When I run `ci --audit --json`
    Then the JSON has:
      | audit.findings[*].unit | ["b", "b"] |

  @needs-strace
  Scenario: A unit that declares nothing is never cached, so it gets advice and no verdict
    Given a task "task.show" that runs `cat old.txt`
    When I run `show --audit`
    Then the exit code is 0
    And an INFO line names "task.show", "old.txt"
    And the output does not contain "OK: the audit"

  Scenario: Without a tracer it finds writes, and says that it saw no reads
    Given a file "{{tmp}}/bin/strace" with "#!/bin/sh"
    And I have run the shell command `chmod +x {{tmp}}/bin/strace`
    And the tasks:
      | task       | command           | inputs  |
      | task.build | cp old.txt new    | ["src"] |
      | task.quiet | cat old.txt       | ["src"] |
    When I run the shell command `PATH={{tmp}}/bin:$PATH nixfied build --audit`
    Then the exit code is 1
    And an ERROR line names "task.build", "new", "outputs"
    When I run the shell command `PATH={{tmp}}/bin:$PATH nixfied quiet --audit`
    Then a WARN line names "read", "strace"
    And the output does not contain "OK: the audit"

  Scenario Outline: It does not go with <flag>
    Given a task "task.show" that runs `true`
    When I run `show --audit <flag>`
    Then the exit code is 2
    And an ERROR line names "--audit", "<flag>"

    Examples:
      | flag      |
      | --watch   |
      | --dry-run |
