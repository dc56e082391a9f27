@introspection
Feature: Explore a project
  `introspect` answers questions about the compiled project, and runs nothing.

  Background:
    Given the services:
      | service | needs |
      | db      |       |
      | api     | db    |
    And a workflow "workflow.ci.full" with the units:
      | unit   | needs  | services | when                              |
      | lint   |        |          |                                   |
      | e2e    | lint   | api      |                                   |
      | report | e2e    |          |                                   |
      | deploy |        |          | {"envEquals": {"BRANCH": "main"}} |
      | notify | deploy |          |                                   |
    And the task "task.e2e" has `"summary": "Drive the browser", "timeoutSec": 90`

  Scenario: Tasks, workflows and services are listed
    When I run `introspect tasks`
    Then stdout matches `^task.e2e +Drive the browser$`
    When I run `introspect workflows --json`
    Then the JSON has:
      | workflows[0].id       | workflow.ci.full                          |
      | workflows[0].units    | ["deploy","lint","e2e","notify","report"] |
      | workflows[0].services | ["api"]                                   |
    When I run `introspect workflows`
    Then stdout matches `^workflow.ci.full +5 +parallel +api$`
    When I run `introspect services`
    Then stdout matches `^api +db +api +host$`

  Scenario: An id shows its definition, and what uses it
    When I run `introspect task.e2e`
    Then stdout matches `^  timeoutSec +90$`
    And stdout matches `^  used by +unit e2e of workflow.ci.full$`
    When I run `introspect db --json`
    Then the JSON has:
      | kind                     | service         |
      | definition.defaultSource | host            |
      | surface.ops.start        | /Start/         |
      | usedBy[*].id             | ["service:api"] |

  Scenario: A name that two things share needs its kind
    Given a task "api" that runs `true`
    When I run `introspect api`
    Then the exit code is 2
    And an ERROR line names "service:api", "task:api"
    When I run `introspect task:api --json`
    Then the JSON has:
      | definition.command | "true" |

  Scenario: The graph as text, by the workflow's command
    When I run `introspect graph ci`
    Then stdout is:
      """
      workflow.ci.full
        service  api     needs db
        service  db
        unit     deploy
        unit     lint
        unit     e2e     needs lint; requires api
        unit     notify  needs deploy
        unit     report  needs e2e
      """

  Scenario: The graph for Mermaid and for Graphviz, in which names stay text
    Given the declaration:
      """
      "workflows": { "odd": { "units": {
        "a \"b\"\\ <i>": { "taskId": "task.lint", "requirements": { "services": ["db"] } },
        "end": { "taskId": "task.lint", "needs": ["a \"b\"\\ <i>"] } } } }
      """
    When I run `introspect graph odd --format mermaid`
    Then stdout is:
      """
      flowchart LR
        n0[("db")]
        n1["a #34;b#34;#92; #60;i#62;"]
        n2["end"]
        n0 -.-> n1
        n1 --> n2
      """
    When I run `introspect graph odd --format dot`
    Then stdout is:
      """
      digraph "odd" {
        rankdir=LR;
        n0 [label="db", shape=cylinder];
        n1 [label="a \"b\"\\ <i>", shape=box];
        n2 [label="end", shape=box];
        n0 -> n1 [style=dashed];
        n1 -> n2;
      }
      """

  Scenario: Why a unit is skipped under an exclusion
    When I run `introspect why workflow.ci.full report --exclude-services db`
    Then the exit code is 0
    And stdout is:
      """
      report is skipped (dependency-skipped) in workflow.ci.full
        the unit report needs the unit e2e
        the unit e2e requires the service api
        the service api needs the service db
        the service db is excluded by --exclude-services
      """
    When I run `introspect why ci report --json`
    Then the JSON has:
      | status | planned |
      | chain  | []      |

  Scenario: Why a unit is skipped by a condition, without the variable's value
    When I run `BRANCH=secret introspect why ci notify`
    Then stdout contains "the unit deploy runs only when BRANCH is \"main\""
    And stdout does not contain "secret"
    When I run `BRANCH=main introspect why ci notify`
    Then stdout is "notify is not skipped in workflow.ci.full"

  Scenario: Of several needs and conditions, the answer names those that fail
    Given a workflow "workflow.ci.full" with the units:
      | unit    | needs      | when                                                                |
      | sign    |            | { "envPresent": ["USER_ID", "KEY"], "envEquals": { "MODE": "on" } } |
      | release | lint, sign |                                                                     |
    When I run `USER_ID=1 KEY= introspect why ci release --json`
    Then the JSON has:
      | chain[*].relation    | ["needs", "env-present"] |
      | chain[*].object.name | ["sign", "KEY"]          |

  Scenario: What the graph excludes is named as such
    Given the declaration has `"graph": { "excludedServices": ["api"] }`
    When I run `introspect why ci e2e --json`
    Then the JSON has:
      | reason            | service-excluded                 |
      | chain[*].relation | ["requires","excluded-by-graph"] |
    When I run `introspect services --json`
    Then the JSON has:
      | services[name=api].excluded | true  |
      | services[name=db].excluded  | false |
    Given the declaration has `"graph": { "excludedServices": ["db"] }`
    When I run `introspect why ci e2e --json`
    Then the JSON has:
      | chain[*].relation | ["requires","needs-excluded"] |

  Scenario: A unit that requires a disabled service is not skipped, and the answer says so
    Given the service "db" has `"enable": false`
    When I run `introspect why ci e2e`
    Then stdout contains "not skipped", "the service db is disabled"

  Scenario: An unknown query lists the valid ones
    When I run `introspect task.e2f`
    Then the exit code is 2
    And an ERROR line names "did you mean \"task.e2e\""
    And an ERROR line names "model", "tasks", "workflows", "services", "graph <workflow>", "why <workflow> <unit>"

  Scenario Outline: A question that makes no sense is refused: <words>
    When I run `introspect <words>`
    Then the exit code is 2
    And an ERROR line names "<hint>"

    Examples:
      | words                              | hint                  |
      | why ci                             | why <workflow> <unit> |
      | why ci reprot                      | report                |
      | why ci e2e --exclude-services apii | unknown service       |
      | graph workflow.ci.ful              | workflow.ci.full      |
      | graph ci --format svg              | text, mermaid, dot    |
      | tasks --format dot                 | introspect graph      |

  Scenario: The same model publishes the same bytes
    Given I have run `introspect artifacts`
    And stdout contains "execution-graph.json", "service-catalog.json", "validation-ir.json"
    And stdout contains "contract-bundle.json", "contract-bundle.md", "introspection-graph.json", "introspection-bundle.json"
    And I remember stdout as "digests"
    And the project is in the folder "elsewhere"
    And the task "task.lint" has `"maxAttempts": 1`
    When I run `NIX_ENV=3 introspect artifacts`
    Then stdout is "{{digests}}"
    When I run `introspect artifacts introspection-graph.json`
    Then the JSON has:
      | edges[from=service:api].to | service:db |
