@framework
Feature: Keep the checkout safe from CI steps
  A CI step was written for a machine that is thrown away. It runs in the checkout only if every command in it is
  understood to be harmless there. Any other makes `ci` run in a copy, or is left out if it would act outside that copy.

  Background:
    Given a file "package.json" with:
      """
      { "scripts": { "test": "echo tests ran && test -f src/a.txt", "wipe": "rm -rf data", "prune": "docker volume prune -f" } }
      """
    And a file "Makefile" with:
      """
      DATA = data
      wipe:
      	$(RM) -r $(DATA)
      """
    And a file "wipe.sh" with "cd data && rm -f ./*"
    And a file "wipe.cjs" with "require('node:fs').rmSync('data', { recursive: true })"
    And a file "src/a.txt" with "committed"
    And a file ".gitignore" with:
      """
      .env
      node_modules
      generated
      local.json
      """
    And the project is a git repository
    And a file "src/a.txt" with "edited"
    And a file "data/notes.txt" with "untracked"
    And a file "docker/.env" with "MINE=ignored"

  Scenario Outline: A step that may change files runs in a copy: <step>
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - run: |
                <step>
            - run: npm test
      """
    When I run `framework::install`
    Then an INFO line names "ci runs in a copy", "<reason>"
    And there is no WARN line
    Given I note the project's files
    When I run `ci`
    Then the exit code is 0
    And stdout contains "tests ran"
    And the project's files are unchanged

    Examples:
      | step                                      | reason                   |
      | bash -c 'git clean -fdx'                  | git clean -fdx           |
      | find data -delete                         | find data -delete        |
      | find data -type f -exec rm {} +           | changes files            |
      | echo data \| xargs rm -r                  | deletes data             |
      | echo "$(git checkout -- src)"             | git checkout             |
      | env A=1 nice -n 5 rm -r data              | deletes data             |
      | wipe() { eval "rm -r $1"; }; wipe data    | deletes data             |
      | echo lost > "$GITHUB_WORKSPACE/src/a.txt" | overwrites src/a.txt     |
      | npm run wipe                              | deletes data             |
      | sh wipe.sh                                | changes files            |
      | node wipe.cjs                             | not known to be harmless |

    @needs-make
    Examples:
      | step      | reason       |
      | make wipe | deletes data |

  Scenario: Steps that are understood to be harmless run in the checkout
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - run: bash -c 'find src -type f -exec grep -q edited {} +'
            - run: scratch=$(mktemp -d); trap 'rm -rf "$scratch"' EXIT; npm test > "$scratch/log"; cat "$scratch/log"; pwd -P
      """
    When I run `framework::install --json`
    Then the JSON has:
      | inCopy  | [] |
      | leftOut | [] |
    When I run `ci`
    Then the exit code is 0
    And stdout contains "tests ran", "{{project}}"

  Scenario: A step that writes a file and removes it in a trap keeps both, also when its task is run by name
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - run: |
                trap 'docker compose down; rm -f docker/.env' EXIT
                cat > docker/.env <<END
                THEIRS=written
                END
                cat docker/.env
                npm test
      """
    And I have run `framework::install`
    Then the file "nixfied.config.json" does not contain "docker compose"
    Given I note the project's files
    When I run `ci`
    Then the exit code is 0
    And stdout contains "THEIRS=written", "tests ran"
    When I run `ci:test`
    Then the exit code is 0
    And the project's files are unchanged

  Scenario: A script of GitLab runs in a copy too
    Given a file ".gitlab-ci.yml" with:
      """
      test:
        before_script: [cd data, rm notes.txt, cd ..]
        script: [test ! -e data/notes.txt, npm test]
      """
    And I have run `framework::install`
    And I note the project's files
    When I run `ci`
    Then the exit code is 0
    And the project's files are unchanged

  Scenario: The copy has what the steps need
    Given a file "package.json" with:
      """
      { "scripts": { "postinstall": "sh generate.sh", "test": "cat node_modules/dep/note generated/client local.json src/a.txt" } }
      """
    And a file "generate.sh" with "mkdir -p generated && echo 'from the hook' > generated/client"
    And a file "node_modules/dep/note" with "from a package"
    And a file "local.json" with "from an ignored file"
    And a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps: [{ run: npm ci }, { run: git log -1 --format=subject:%s }, { run: rm -r data }, { run: npm test }]
      """
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And stdout contains "subject:Start", "from a package", "from the hook", "from an ignored file", "edited"
    And the folder "generated" does not exist

  Scenario Outline: A check for a clean checkout sees what the job changed, and not the developer's work: <step>
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - run: npm test
            - run: <step>
            - run: git diff --exit-code && test -z "$(git status --porcelain)"
      """
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is <code>
    And the shell command `git status --porcelain | grep -q '^ M src/a.txt'` succeeds

    Examples:
      | step                   | code |
      | touch src/a.txt        | 0    |
      | echo more >> src/a.txt | 1    |

  Scenario: The developer's work is never committed in the checkout itself
    Given a file ".github/workflows/ci.yml" with:
      """
      { on: push, jobs: { test: { steps: [{ run: npm test }, { run: git diff --exit-code }] } } }
      """
    And I have run `framework::install`
    And I have run the shell command `sed -i.old 's/"ephemeral": true/"ephemeral": false/' nixfied.config.json`
    When I run `ci`
    Then the exit code is 1
    And the output contains "only in a copy"
    And the shell command `git status --porcelain | grep -q '^ M src/a.txt'` succeeds

  Scenario: The packages are installed again if the job has deleted them
    Given a file "package.json" with:
      """
      { "dependencies": { "dep": "file:dep" }, "scripts": { "test": "cat node_modules/dep/package.json" } }
      """
    And a file "dep/package.json" with "{ \"name\": \"dep\", \"version\": \"1.0.0\" }"
    And a file "node_modules/mine" with "kept"
    And a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps: [{ run: rm -rf node_modules }, { run: npm install --offline --no-audit }, { run: npm test }]
      """
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And the file "node_modules/mine" exists

  Scenario Outline: A step that would act outside the copy is left out: <step>
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - run: |
                <step>
            - run: npm test
      """
    When I run `framework::install --json`
    Then a WARN line names "ci leaves out"
    And the JSON has:
      | leftOut[*].kind   | ["step"]   |
      | leftOut[0].reason | /<reason>/ |
      | inCopy            | []         |
    When I run `introspect model`
    Then the JSON has:
      | workflows["workflow.ci.full"].units.test.needs | []       |
      | tasks["task.ci:test"].command                  | npm test |

    Examples:
      | step                                       | reason                        |
      | npx playwright install --with-deps         | changes the machine           |
      | docker rm -f no-such-container             | uses containers               |
      | echo no-such-container \| xargs docker rm  | uses containers               |
      | npm run prune                              | uses containers               |
      | timeout 5 sudo touch made                  | changes the machine           |
      | pkill -x no-such-program                   | ends processes                |
      | git push no-such-remote                    | reaches another machine       |
      | rm -rf ../no-such-folder                   | outside the project           |
      | echo x >> ~/no-such-folder/file            | outside the project           |
      | rm -f "$SET_BY_AN_ACTION/no-such-file"     | not known before it runs      |
      | retry 3 npx playwright install --with-deps | changes the machine           |

  Scenario: A command that only sets the machine up is cut, and the rest of its step runs as before
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - run: |
                cd src
                npx playwright install --with-deps && WORD=kept
                docker rm -f no-such-container || true
                echo "$WORD in $(basename "$PWD")"
                npm test
      """
    When I run `framework::install --json`
    Then the JSON has:
      | leftOut[*].name | ["`npx playwright install --with-deps`","`docker rm -f no-such-container`"] |
    And the file "nixfied.config.json" does not contain "playwright", "docker rm"
    When I run `ci`
    Then the exit code is 0
    And stdout contains "kept in src", "tests ran"
