@isolation
Feature: Cells that act like the real run
  A cell works in a copy. Where the copy lacks something that the checkout has, the failure says so, with the option that
  brings it.

  Background:
    Given the declaration has `"isolation": { "envs": ["dev"], "slots": [9] }`

  Scenario Outline: A task needs <what>, under <observer>
    Given a file "shared.json" with "{}"
    And a file ".gitignore" with "keys"
    And a file "apps/web/keys/dev.key" with "secret"
    And a file "apps/web/run.sh" with "<script>"
    And a task "task.ci" that runs `sh -e run.sh`
    And I have run the shell command `mv nixfied.config.json apps/web; ln -s ../../shared.json apps/web/link.json`
    And the project is a git repository
    And I work in the folder "apps/web"
    And I have run `ci`
    When I run `test-isolation --json --observer <observer>`
    Then a cell-failed violation names "<named>" and "ephemeral.<key>"
    And stderr matches `fix: .*"ephemeral": \{ "<key>": <shown> \}`
    Given I have run the shell command `node -e 'const file = "nixfied.config.json"; fs.writeFileSync(file, JSON.stringify({ ...require("./" + file), ephemeral: { <key>: <value> } }))'`
    When I run `test-isolation --json --observer <observer>`
    Then there is no violation

    Examples:
      | what                   | observer | script                 | named                   | key | value | shown |
      | an ignored file        | sampling | cat keys/dev.key       | leaves out keys         | includeIgnored | ["keys"] | ."keys". |
      | git                    | sampling | git rev-parse HEAD     | no git checkout           | git | true | true |
      | a parent folder        | sampling | cat ../../shared.json  | ../../shared.json       | scope | "repository" | "repository" |
      | a link out of the copy | sampling | cat link.json          | the link link.json      | scope | "repository" | "repository" |

    @needs-strace
    Examples:
      | what                      | observer | script                             | named             | key | value | shown |
      | an ignored file, silently | strace   | cat keys/dev.key 2>/dev/null       | leaves out keys   | includeIgnored | ["keys"] | ."keys". |
      | git, silently             | strace   | git rev-parse HEAD 2>/dev/null     | no git checkout     | git | true | true |
      | a parent folder, silently | strace   | cat ../../shared.json 2>/dev/null  | ../../shared.json | scope | "repository" | "repository" |

  Scenario: Cells have the ignored .env files, unless the real run is ephemeral too
    Given a file ".gitignore" with ".env*"
    And a file ".env" with "A=1"
    And a file "api/.env.test" with "B=2"
    And a file "api/main.js" with ""
    And a task "task.ci" that runs `cat .env api/.env.test`
    And the project is a git repository
    When I run `test-isolation --json`
    Then there is no violation
    Given the task "task.ci" has `"ephemeral": true`
    When I run `test-isolation --json`
    Then a cell-failed violation names "leaves out .env"

  Scenario: With ephemeral.git the copy has the commit, the branch and the changes, and cannot change the original
    Given a file "notes" with "one"
    And the declaration has `"ephemeral": { "git": true }`
    And a task "task.ci" that runs:
      """
      git describe --tags; git branch --show-current; git status --short
      git commit --quiet --all --message Changed; git tag --delete v1 >/dev/null; git branch --move renamed; git gc --quiet --prune=now
      ! git push --quiet origin 2>/dev/null
      """
    And the task "task.ci" has `"passThroughEnv": ["GIT_*"]`
    And the project is a git repository
    And I have run the shell script:
      """
      git tag v1; git remote add origin "$PWD"; git worktree add -q -b topic {{tmp}}/tree
      cd {{tmp}}/tree; echo two > notes; touch added; git add added
      find {{project}}/.git -type f -exec cksum {} + | sort > {{tmp}}/before
      """
    And I work in the folder "{{tmp}}/tree"
    When I run `ci --ephemeral`
    Then stdout is:
      """
      v1
      topic
      A  added
       M notes
      """
    And the exit code is 0
    When I run `test-isolation --json`
    Then there is no violation
    And the shell command `find {{project}}/.git -type f -exec cksum {} + | sort | cmp - {{tmp}}/before` succeeds

  Scenario: With ephemeral.git a project in a subfolder has a clean checkout, and only its own files
    Given a file "other/notes" with "theirs"
    And the declaration has `"ephemeral": { "git": true }`
    And a task "task.ci" that runs `git rev-parse --show-prefix; git status --short; ls ..`
    And I have run the shell command `mkdir web; mv nixfied.config.json web`
    And the project is a git repository
    And I work in the folder "web"
    When I run `ci --ephemeral`
    Then stdout is:
      """
      web/
      web
      """

  Scenario: An option that needs a repository warns where there is none
    Given the declaration has `"ephemeral": { "git": true }`
    And a task "task.ci" that runs `true`
    When I run `ci --ephemeral`
    Then a WARN line names "ephemeral.git" and "no git repository"

  Scenario: A node_modules that is a link out of the copy is named
    Given a file "{{tmp}}/main/node_modules/lib/index.js" with ""
    And I have run the shell command `ln -s {{tmp}}/main/node_modules node_modules`
    And the declaration has `"ephemeral": { "includeIgnored": ["node_modules"] }`
    And a task "task.ci" that runs `true`
    When I run `test-isolation`
    Then a WARN line names "node_modules is a link to {{tmp}}/main/node_modules"

  @needs-python
  Scenario: An editable install runs the copy's code, even from an active virtual environment
    Given a file "src/app.py" with "print(__file__)"
    And a file ".gitignore" with ".venv"
    And I have run the shell script:
      """
      python3 -m venv --without-pip .venv
      echo "$PWD/src" > "$(echo .venv/lib/*/site-packages)/__editable__.app.pth"
      printf '#!%s/.venv/bin/python\nimport app\n' "$PWD" > .venv/bin/app; chmod +x .venv/bin/app
      """
    And a task "task.ci" that runs `app`
    And the project is a git repository
    When I run the shell command `. .venv/bin/activate; nixfied ci --ephemeral`
    Then a WARN line names "__editable__.app.pth" and "includeIgnored"
    Given the declaration has `"ephemeral": { "includeIgnored": [".venv"] }`
    When I run the shell command `. .venv/bin/activate; nixfied ci --ephemeral`
    Then stdout matches `^{{state}}/.*/source/src/app.py$`
    And there is no WARN line

  @needs-strace
  Scenario: A cell that reads the original's code is named
    Given a file "lib.sh" with "true"
    And a task "task.ci" that runs `. {{project}}/lib.sh`
    When I run `test-isolation --observer strace`
    Then a WARN line names "task.ci", "{{project}}/lib.sh" and "original checkout"
