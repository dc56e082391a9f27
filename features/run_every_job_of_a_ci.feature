@framework
Feature: Run every job of a project's CI
  `ci` runs each job and each part of a matrix that tests or checks a change. One job does not see what another has left.

  Background:
    Given a file "package.json" with:
      """
      { "name": "shop", "scripts": { "test": "sh test.sh", "lint": "echo linted", "typecheck": "echo typed" } }
      """
    And a file "test.sh" with:
      """
      echo "ran <$1$PART>"; test "$1$PART" != "$(cat failing 2>/dev/null || echo none)"
      """

  Scenario Outline: A matrix that splits the tests by <what> runs all parts
    Given a file "<file>" with:
      """
      <workflow>
      """
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And the output contains "ran <<first>>", "ran <<last>>"
    Given a file "failing" with "<last>"
    When I run `ci`
    Then the exit code is 1

    Examples:
      | what             | file                     | first | last   | workflow                                                                                                                                 |
      | a variable       | .github/workflows/ci.yml | 1     | 4      | { on: push, jobs: { test: { strategy: { matrix: { n: [1, 2, 3, 4] } }, env: { PART: "${{ matrix.n }}" }, steps: [{ run: npm test }] } } } |
      | a group          | .github/workflows/ci.yml | app   | shared | { on: push, jobs: { test: { strategy: { matrix: { group: [app, shared] } }, steps: [{ run: "npm test -- ${{ matrix.group }}" }] } } }     |
      | GitLab's matrix  | .gitlab-ci.yml           | api   | web    | { test: { parallel: { matrix: [{ PART: [api, web] }] }, script: [npm test] } }                                                           |

  Scenario: The jobs beside the tests run too, also through a reusable workflow and a composite action
    Given a file ".github/workflows/pr.yml" with:
      """
      on: pull_request
      jobs:
        image:
          services: { cache: { image: redis } }
          steps: [{ run: docker build -t shop . }, { run: docker run shop --version }]
        unit: { uses: ./.github/workflows/suite.yml, with: { name: unit } }
        browser: { uses: ./.github/workflows/suite.yml, with: { name: browser } }
        types: { steps: [{ run: npm run typecheck }] }
      """
    And a file ".github/workflows/suite.yml" with:
      """
      on: { workflow_call: { inputs: { name: { type: string } } } }
      jobs:
        suite:
          steps:
            - { uses: ./.github/actions/prepare, with: { example: settings.example } }
            - run: cat settings && npm test -- ${{ inputs.name }}
      """
    And a file ".github/actions/prepare/action.yml" with:
      """
      inputs: { example: { required: true } }
      runs:
        using: composite
        steps: [{ run: "cp ${{ inputs.example }} settings", shell: bash }]
      """
    And a file "settings.example" with "from the example"
    And the project is a git repository
    When I run `framework::install --json`
    Then the JSON has:
      | leftOut[*].name | ["image"] |
      | services        | []        |
    When I run `ci`
    Then the exit code is 0
    And the output contains "from the example", "ran <unit>", "ran <browser>", "typed"
    And the file "settings" does not exist

  @needs-postgres
  Scenario: Each job finds the server empty and the files as they were, also in the cells of test-isolation
    Given a file "version" with "mine"
    And a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        test:
          strategy: { matrix: { group: [orders, users] } }
          services:
            db: { image: postgres, ports: ["{{base db}}:5432"], env: { POSTGRES_PASSWORD: secret } }
          steps:
            - run: grep mine version && echo theirs > version
            - run: createdb shop_test
            - run: npm test -- ${{ matrix.group }}
      """
    And the project is a git repository
    And I have run `framework::install`
    And I have run `exec -- sh -c 'nixfied svc db start && createdb development'`
    When I run `ci`
    Then the exit code is 0
    And the output contains "ran <orders>", "ran <users>"
    And the file "version" contains "mine"
    When I run `test-isolation --slots 1,2 --envs test`
    Then the exit code is 0
    When I run `run-task task.ci:reset`
    And I run `exec -- sh -c 'nixfied svc db start && psql -lA'`
    Then the output contains "development"

  Scenario: One job's ignored settings do not reach the next, which finds the developer's own
    Given a file ".gitignore" with ".env*"
    And a file ".env" with "MINE=1"
    And a file ".github/workflows/ci.yml" with:
      """
      on: push
      jobs:
        a: { steps: [{ run: echo SKIP=1 >> .env; touch .env.test }, { run: npm test -- a }] }
        b: { needs: a, steps: [{ run: 'test ! -e .env.test && echo "b has <$(cat .env)>"' }, { run: npm test -- b }] }
      """
    And the project is a git repository
    And I have run `framework::install`
    When I run `ci`
    Then the exit code is 0
    And the output contains "b has <MINE=1>"
    And the file ".env" does not contain "SKIP"
    Given a file "untracked" with "mine"
    When I run `run-task task.ci:restore`
    Then the file "untracked" contains "mine"
    And the file ".env" contains "MINE=1"

  Scenario: --job takes only the named jobs, and the others are listed
    Given a file ".gitlab-ci.yml" with:
      """
      unit tests: { script: [npm test -- unit] }
      browser: { script: [npm test -- browser] }
      lint: { script: [npm run lint] }
      """
    When I run `framework::install --dry-run`
    Then the output contains "ci runs the jobs", "--job"
    When I run `framework::install --job brwoser`
    Then the exit code is 2
    And an ERROR line names "brwoser", "browser"
    When I run `framework::install --job 'unit tests' --job lint --json`
    Then the JSON has:
      | leftOut[*].name   | ["browser"]            |
      | leftOut[0].reason | --job does not name it |
    When I run `ci`
    Then the output contains "ran <unit>", "linted"
    And the output does not contain "ran <browser>"
    When I run `framework::install --check`
    Then the exit code is 0
    When I run `framework::install --job browser`
    Then a WARN line names "--job changed nothing", "nixfied.config.json"

  Rule: Two jobs that cannot share their servers are a choice

    Background:
      Given a file ".github/workflows/ci.yml" with:
        """
        on: push
        jobs:
          old: { services: { db: { image: postgres, env: { POSTGRES_PASSWORD: a } } }, steps: [{ run: npm test -- old }] }
          new: { services: { db: { image: postgres, env: { POSTGRES_PASSWORD: b } } }, steps: [{ run: npm test -- new }] }
          lint: { steps: [{ run: npm run lint }] }
        """

    Scenario: The report names the choice and the flag
      When I run `framework::install`
      Then the output contains "ci runs the job old; to run new instead, pass --job"
      And a WARN line names "the job new", "another login", "--job new"

    @needs-terminal
    Scenario: On a terminal it asks
      When I start `CI= framework::install` on a terminal
      And the background command prints "Which job should ci run?" and "2. new"
      And I type "7"
      And I type "2"
      And the background command ends
      Then the exit code is 0
      And the file "nixfied.config.json" contains "npm test -- new", "npm run lint"
      And the file "nixfied.config.json" does not contain "npm test -- old"

    @needs-terminal
    Scenario: Ctrl-C at the question writes nothing
      Given I note the project's files
      When I start `CI= framework::install` on a terminal
      And the background command prints "Type a number"
      And I press Ctrl-C
      And the background command ends
      Then the project's files are unchanged
