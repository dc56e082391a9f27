@exclusion
Feature: Exclude services from the graph
  `graph.excludedServices` acts at compile time: the service, and the tasks that require it, leave the model.

  Background:
    Given the services:
      | service | needs  |
      | search  |        |
      | web     | search |
    And the tasks:
      | task       | services | command         |
      | task.index | web      | echo index-body |
    And a workflow "workflow.ci.full" with the units:
      | unit   | task       | needs |
      | lint   |            |       |
      | index  | task.index |       |
      | report |            | index |
    And the declaration has `"graph": { "excludedServices": ["search"] }`

  Scenario: Runs report the units just as the flag would
    When I run `ci`
    Then the exit code is 0
    And the units end as:
      | unit   | status  | reason             |
      | lint   | passed  |                    |
      | index  | skipped | service-excluded   |
      | report | skipped | dependency-skipped |
    And the services "search" and "web" were never started

  Scenario: The services, their commands and the tasks' bodies are absent
    When I run `introspect model --json`
    Then the JSON has:
      | services | {} |
    And stdout does not contain "index-body"
    When I run `svc::search::start`
    Then the exit code is 2

  Scenario: What is excluded is not validated, and does not change the hash
    Given I have run `stateHash`
    And I remember stdout as "hash"
    And the service "search" has `"readyTimeoutSec": "soon", "nonsense": true`
    And the task "task.index" has `"command": 7`
    When I run `stateHash`
    Then stdout is "{{hash}}"

  Scenario: The flag may name a service that the graph already leaves out
    When I run `index --exclude-services search`
    Then the exit code is 0
    And no task ran

  Scenario: What needs an excluded service leaves the model too, at any depth and for each name in the list
    Given the services:
      | service | needs     |
      | edge    | gateway   |
      | gateway | kept, web |
      | mirror  | edge      |
      | digest  | mail      |
      | mail    | kept      |
    And the tasks:
      | task        | services     | command          |
      | task.browse | kept, mirror | echo browse-body |
      | task.stay   | kept         | echo stay-body   |
    And the declaration has `"graph": { "excludedServices": ["search", "mail"] }`
    When I run `introspect model --json`
    Then the JSON has:
      | excluded.services          | ["digest", "edge", "gateway", "mail", "mirror", "search", "web"] |
      | services.mirror            | (absent)                                                         |
      | services.kept.enable       | true                                                             |
      | tasks["task.browse"]       | (absent)                                                         |
      | tasks["task.stay"].command | /stay-body/                                                      |
    When I run `svc mirror status`
    Then the exit code is 2

  Scenario: A preset's own needs count, unless the service declares its needs or is no preset
    Given the preset service "reth"
    And the service "light" has `"preset": "helios"`
    And the service "alone" has `"preset": "helios", "needs": []`
    And the preset service "helios"
    And the declaration has `"graph": { "excludedServices": ["reth"] }`
    When I run `introspect model --json`
    Then the JSON has:
      | excluded.services     | ["helios", "light", "reth"] |
      | services.alone.preset | helios                      |
    Given a service "helios"
    When I run `introspect model --json`
    Then the JSON has:
      | excluded.services | ["light", "reth"] |

  Scenario: An excluded task's needs still run, a service that starts after it is left out, and the flag adds to the list
    Given the tasks:
      | task       | services |
      | task.fetch |          |
      | task.ask   | viewer   |
      | task.mail  | mail     |
    And the task "task.index" has `"needs": ["task.fetch"]`
    And the service "viewer" has `"command": "exec serve viewer", "after": ["task.index"]`
    And a workflow "workflow.ci.full" with the units:
      | unit | task      |
      | ask  | task.ask  |
      | mail | task.mail |
    When I run `ci --exclude-services mail --json`
    Then the JSON has:
      | excludedServices              | ["mail", "search", "viewer", "web"] |
      | units[name=task.fetch].status | passed                              |
      | units[name=ask].reason        | service-excluded                    |
      | units[name=mail].reason       | service-excluded                    |
