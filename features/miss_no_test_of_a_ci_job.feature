@framework
Feature: Miss no test of a CI job without a word
  Each project here has a test that fails. So `ci` must fail, or the install must list what it left out.

  Background:
    Given a file "package.json" with:
      """
      { "name": "shop", "scripts": { "test": "node --test good.js", "test:e2e": "node --test bad.js" } }
      """
    And a file "good.js" with ""
    And a file "bad.js" with "process.exit(1)"

  Scenario Outline: ci exits <code> when <what>
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          runs-on: ubuntu-latest
          steps:
            - run: npm test
            - run: <first>
            - if: <condition>
              run: <second>
      """
    And the project is a git repository
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is <code>

    Examples:
      | what                                  | first                                               | condition         | second                                                  | code |
      | a later step fails for a flag         | npm run test:e2e \|\| echo FAILED=1 >> $GITHUB_ENV  | env.FAILED == '1' | exit 1                                                  | 1    |
      | that flag is not set                  | npm test \|\| echo FAILED=1 >> $GITHUB_ENV          | env.FAILED == '1' | exit 1                                                  | 0    |
      | an earlier step switches the tests on | echo E2E=yes >> $GITHUB_ENV                         | env.E2E           | npm run test:e2e                                        | 1    |
      | a step asks for the runner's system   | npm test                                            | always()          | if [ "$RUNNER_OS" = Linux ]; then npm run test:e2e; fi | 1    |
      | a step is for a push, the only event  | npm test                                            | github.event_name == 'push' | npm run test:e2e                              | 1    |
      | a script asks for the event           | npm test                                            | always()          | if [ $GITHUB_EVENT_NAME = push ]; then npm run test:e2e; fi | 1 |

  Scenario: What cannot be decided or read on GitHub is listed
    Given a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          runs-on: ubuntu-latest
          steps:
            - run: npm test
            - uses: someone/retry@v3
              with: { max_attempts: 3, command: "npm run test:e2e" }
            - run: if [ "$GITHUB_REF_NAME" = main ]; then npm run test:e2e; fi
            - run: echo A=1 >> $GITHUB_ENV
            - if: env.A == '1' && env.B != '1'
              run: exit 1
        contracts:
          runs-on: ubuntu-latest
          steps:
            - run: node bad.js
      """
    When I run `framework::install --json`
    Then the JSON has:
      | leftOut[0].reason | /someone.retry/   |
      | leftOut[1].reason | /GITHUB_REF_NAME/ |
      | leftOut[2].name   | /exit 1/          |
      | leftOut[3].name   | contracts         |

  Scenario: On GitLab a split suite runs whole, and what cannot be decided or read is listed
    Given a file ".gitlab-ci.yml" with:
      """
      include:
        - { project: group/shared, file: tests.yml }
      test:
        parallel: 3
        script:
          - if [ "$CI_PIPELINE_SOURCE" = push ]; then npm run test:e2e; fi
          - node --test --test-shard=$CI_NODE_INDEX/$CI_NODE_TOTAL good.js
      """
    And the project is a git repository
    When I run `framework::install --json`
    Then the JSON has:
      | leftOut[0].name   | group/shared         |
      | leftOut[1].reason | /CI_PIPELINE_SOURCE/ |
    When I run `ci`
    Then the exit code is 0
    And the output contains "pass 1"
