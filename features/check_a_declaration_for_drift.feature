@framework
Feature: Check a declaration for drift
  `framework::install --check` compares the declaration with what the repository says now, and changes nothing.

  Background:
    Given a file "package.json" with:
      """
      { "name": "shop", "scripts": { "test": "node --test", "lint": "true" } }
      """
    And a file "compose.yaml" with:
      """
      services:
        db: { image: "postgres:16" }
        cache: { image: "redis:7" }
      """
    And a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          env: { MODE: quick }
          steps:
            - run: npm run lint
            - run: npm test
      """

  Scenario Outline: A declaration in <format> that was just written has not drifted
    Given I have run `framework::install --format <format>`
    When I run `framework::install --check --json`
    Then the exit code is 0
    And the JSON has:
      | ok    | true |
      | drift | []   |

    Examples:
      | format |
      | json   |
      | ts     |

  Scenario Outline: It exits 1 when <what>
    Given I have run `framework::install`
    And I have run the shell command `sed '<edit>' <file> > {{tmp}}/new && cp {{tmp}}/new <file>`
    And I note the project's files
    When I run `framework::install --check`
    Then the exit code is 1
    And an ERROR line names <words>
    And the project's files are unchanged

    Examples:
      | what                       | file                     | edit                                 | words                          |
      | a version has changed      | compose.yaml             | s/postgres:16/postgres:17/           | "db", "version 17", "16"       |
      | a service is gone          | compose.yaml             | /cache/d                             | "cache", "no longer"           |
      | a service is new           | compose.yaml             | s/cache: .*/queue: { image: nats }/  | "queue", "does not"            |
      | a step has changed         | .github/workflows/ci.yml | s/npm test/npm test -- --all/        | "npm test -- --all", "ci does not" |
      | a step is gone             | .github/workflows/ci.yml | /lint/d                              | "task.ci:lint", "no longer"    |
      | a variable has changed     | .github/workflows/ci.yml | s/quick/full/                        | "npm test", "MODE"             |
      | a file cannot be read      | compose.yaml             | s/services:/services: [/             | "no longer"                    |
      | the declaration was edited | nixfied.config.json      | s/"version": "16"/"version": "15"/   | "db", "version 16", "15"       |

  Scenario: What the user has added or renamed is no drift
    Given a file "nixfied.config.json" with:
      """
      { "project": { "id": "shop" },
        "services": { "postgres": { "version": "16.4" }, "cache": { "preset": "redis" }, "mailpit": {} },
        "env": { "CI": "true" },
        "tasks": {
          "task.lint": { "command": "npm run lint", "env": { "MODE": "quick" } },
          "task.test": { "command": "npm test", "env": { "MODE": "quick", "MORE": "1" }, "needs": ["task.lint"] },
          "task.smoke": { "command": "./smoke.sh" } },
        "workflows": { "workflow.ci.full": { "units": { "test": { "taskId": "task.test" }, "smoke": { "taskId": "task.smoke" } } } } }
      """
    When I run `framework::install --check`
    Then the exit code is 0

  Scenario: A job that an earlier install chose may be gone
    Given I have run `framework::install --job test`
    And a file ".github/workflows/ci.yml" with "{ on: push, jobs: { unit: { steps: [{ run: npm test }] } } }"
    When I run `framework::install --check`
    Then the exit code is 1
    And an ERROR line names ".nixfied/choices.json", "test"

  Scenario: It needs a declaration, and takes no flag that writes
    When I run `framework::install --check`
    Then the exit code is 2
    And an ERROR line names "no declaration"
    Given I have run `framework::install`
    When I run `framework::install --check --agents`
    Then the exit code is 2
    And an ERROR line names "--agents"
