@framework
Feature: Fail as the CI step does
  An imported step fails exactly when it would fail in its CI, under that CI's shell and options.

  Background:
    Given a file "package.json" with:
      """
      { "scripts": { "test": "echo tests ran; exit 3", "test:other": "true", "lint": "exit 4" } }
      """

  Scenario Outline: A failed test before a pipe, on GitHub with <setting>
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      <workflow>
      jobs:
        test:
          <job>
          steps:
            - run: npm test | tee log
              <step>
      """
    And I have run `framework::install`
    When I run `ci --json`
    Then the JSON has:
      | units[0].exitCode | <code> |
    And the file "log" does not exist

    Examples:
      | setting                 | workflow                           | job                                | step                        | code |
      | no shell                |                                    |                                    |                             | 0    |
      | bash                    |                                    |                                    | shell: bash                 | 3    |
      | bash for the workflow   | defaults: { run: { shell: bash } } |                                    |                             | 3    |
      | bash for the job        |                                    | defaults: { run: { shell: bash } } |                             | 3    |
      | sh in spite of defaults | defaults: { run: { shell: bash } } |                                    | shell: sh                   | 0    |
      | options of its own      |                                    |                                    | shell: bash -o pipefail {0} | 3    |

  Scenario Outline: The step <script> under <shell> ends with <code>
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - run: |
                <script>
              shell: <shell>
      """
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is <code>

    Examples:
      | script                                  | shell        | code |
      | npm test; echo next                     | bash         | 1    |
      | npm test; echo next                     | bash {0}     | 0    |
      | npm ci && npm test && echo next; true   | bash         | 0    |
      | npm ci && npm test                      | bash         | 1    |
      | npm run test:other; echo "$NOT_SET"     | bash         | 0    |
      | npm run test:other; echo "$NOT_SET"     | bash -eu {0} | 1    |
      | set +e; npm ci; npm test; test "$?" = 3 | sh           | 0    |

  Scenario: A script of GitLab has pipefail, and its lines share one shell
    Given a file ".gitlab-ci.yml" with:
      """
      test:
        before_script: [npm ci, WORD=shared]
        script: ['echo "the word is $WORD"', npm test | cat, echo not reached]
      """
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 1
    And stdout contains "the word is shared", "tests ran"
    And stdout does not contain "not reached"

  Scenario: A step with continue-on-error cannot fail ci, and a check with it is not reported as passed
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          steps:
            - { run: "echo prepared; false", continue-on-error: true }
            - { run: npm run lint, continue-on-error: true }
            - run: npm run test:other
      """
    When I run `framework::install`
    Then a WARN line names "npm run lint", "continue-on-error"
    When I run `ci`
    Then the exit code is 0
    And stdout contains "prepared"
    And stdout does not contain "lint"

  Scenario: One list has every job, step and matrix part that checks and was not taken
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          strategy: { matrix: { node: [20, 22] } }
          steps:
            - run: npm run test:other
            - uses: acme/lint-action@v1
            - { run: npm run lint, if: github.event_name == 'schedule' }
        windows: { runs-on: windows-latest, steps: [{ run: npm test }] }
        greet: { steps: [{ run: echo hello }] }
      """
    And a file ".github/workflows/browser.yml" with "{ on: push, jobs: { e2e: { steps: [{ uses: cypress-io/github-action@v6 }] } } }"
    When I run `framework::install --dry-run`
    Then stderr contains "ci leaves out"
    And a WARN line names "the job e2e", "browser.yml", "actions are not read"
    And stderr does not contain "greet"
    When I run `framework::install --json`
    Then the JSON has:
      | leftOut[*].kind              | ["step","step","matrix","job","job","job"]                         |
      | leftOut[*].name              | ["acme/lint-action@v1","`npm run lint`","node=20","e2e","windows","greet"] |
      | leftOut[*].does              | ["check","check","test","test","test","other"]                     |
      | leftOut[name=node=20].job    | test                                                               |
      | leftOut[name=windows].file   | .github/workflows/ci.yml                                           |
      | leftOut[name=windows].reason | it runs on windows                                                 |

  Scenario: The upgrade warns of the tasks that an earlier install wrote unsafely
    Given a file "nixfied.config.json" with:
      """
      { "project": { "id": "shop" }, "tasks": {
        "task.ci:test": { "command": "set +u +o pipefail\nnpm test | tee \"$TMPDIR/log\"" },
        "task.ci:clean": { "command": "bash -c 'git clean -fdx'" },
        "task.ci:browsers": { "command": "npx playwright install --with-deps" },
        "task.ci:apart": { "command": "git clean -fdx", "ephemeral": true } } }
      """
    When I run `framework::upgrade`
    Then the exit code is 0
    And a WARN line names "task.ci:test", "set +o pipefail"
    And a WARN line names "task.ci:clean", "git clean", "ephemeral"
    And a WARN line names "task.ci:browsers", "changes the machine"
    And stderr does not contain "task.ci:apart"

  Scenario: The upgrade has no warning for what this install writes
    Given a file ".github/workflows/ci.yml" with:
      """
      { on: push, jobs: { test: { steps: [{ run: npm test | tee log }, { run: npm test | cat, shell: "bash -eu {0}" }] } } }
      """
    And I have run `framework::install`
    When I run `framework::upgrade`
    Then there is no WARN line
