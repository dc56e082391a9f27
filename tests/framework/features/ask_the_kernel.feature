@introspection
Feature: Ask nixfied-kernel, from compiled assets alone

  Background:
    Given a service "db"
    And a workflow "workflow.ci.full" with the units:
      | unit   | services | needs | command |
      | lint   |          |       |         |
      | test   | db       |       |         |
      | report |          | test  |         |
      | deploy |          |       | false   |
    And the workflow "workflow.ci.full" has `"units": { "deploy": { "when": { "envEquals": { "STAGE": "live" } } } }`
    And I have run the shell script:
      """
      mkdir {{tmp}}/assets
      for name in manifest model execution-graph service-catalog validation-ir; do
        nixfied introspect artifacts $name.json > {{tmp}}/assets/$name.json
      done
      ln -s {{repository}}/dist/nixfied-kernel.cjs {{tmp}}/kernel
      """
    And the variable NIXFIED_ASSETS is "{{tmp}}/assets"

  Scenario: A plan has the skips of a dry run, and needs neither the project nor the state
    Given I have run `ci --dry-run --exclude-services db --json`
    And I remember the JSON at "stateHash" as "hash"
    When I run the shell command `rm -r nixfied.config.json {{state}}; {{tmp}}/kernel plan ci --exclude-services db`
    Then the JSON has:
      | target           | workflow.ci.full                                                    |
      | stateHash        | {{hash}}                                                            |
      | excludedServices | ["db"]                                                              |
      | units[*].name    | ["deploy", "lint", "test", "report"]                                |
      | units[*].reason  | ["condition-false", null, "service-excluded", "dependency-skipped"] |
    And the folder "{{state}}" does not exist
    When I run the shell command `STAGE=live {{tmp}}/kernel plan workflow.ci.full --assets {{tmp}}/assets`
    Then the JSON has:
      | units[*].status | ["planned", "planned", "planned", "planned"] |
      | services        | ["db"]                                       |
    When I run the shell command `{{tmp}}/kernel plan ci --mode full --only report`
    Then the JSON has:
      | units[*].name | ["test", "report"] |

  Scenario: A replay and a summary say what the runs said
    Given I have run the shell command `nixfied ci --only lint --json > {{tmp}}/first.json`
    And I have run the shell script:
      """
      echo damaged >> {{registry}}
      ! STAGE=live nixfied ci --only deploy --json > {{tmp}}/second.json
      """
    When I run the shell command `{{tmp}}/kernel replay {{registry}}`
    Then the JSON has:
      | runs[*].status | ["passed", "failed"] |
      | damagedLines   | [5]                  |
    When I remember the JSON at "runs[0].runId" as "first"
    Then the shell command `{{tmp}}/kernel summary {{registry}} {{first}} | cmp - {{tmp}}/first.json` succeeds
    And the shell command `{{tmp}}/kernel summary $(dirname {{registry}}) | cmp - {{tmp}}/second.json` succeeds

  Scenario Outline: `<words>` is refused in JSON
    When I run the shell command `touch {{tmp}}/empty; {{tmp}}/kernel <words>`
    Then the exit code is 2
    And the JSON has:
      | ok        | false     |
      | code      | <code>    |
      | errors[0] | /<cause>/ |

    Examples:
      | words                        | code         | cause          |
      | dance                        | usage        | Usage          |
      | plan cy                      | unknown-task | cy             |
      | plan ci --fast               | usage        | --fast         |
      | plan ci --assets {{tmp}}     | usage        | cannot be read |
      | replay {{tmp}}/none          | usage        | cannot be read |
      | summary {{tmp}}/empty abcdef | unknown-run  | abcdef         |
