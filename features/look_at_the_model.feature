@declaration
Feature: Look at the model
  The model is the declaration with its defaults filled in. Its hash names exactly that, wherever the checkout is.

  Background:
    Given a task "task.hello" that runs `echo hi`

  Scenario: The model has the defaults filled in
    When I run `introspect model --json`
    Then the JSON has:
      | project.name                    | spec      |
      | defaultEnv                      | dev       |
      | envs.test.offset                | 20        |
      | slots.max                       | 9         |
      | tasks["task.hello"].hermetic    | true      |
      | tasks["task.hello"].maxAttempts | 1         |
      | ephemeral.copyMode              | git-files |
      | ephemeral.maxFailedRoots        | 8         |

  Scenario: The hash is the SHA-256 of the canonical text
    Given I have run `stateHash`
    And I remember stdout as "hash"
    When I run the shell command `nixfied stateHash --canonical | shasum -a 256`
    Then stdout contains "{{hash}}"

  Scenario: The hash follows the model, not its spelling or its folder
    Given I have run `stateHash`
    And I remember stdout as "hash"
    And the project is in the folder "elsewhere"
    And the task "task.hello" has `"maxAttempts": 1`
    When I run `NIX_ENV=3 stateHash`
    Then stdout is "{{hash}}"
    Given the task "task.hello" has `"maxAttempts": 2`
    When I run `stateHash`
    Then the exit code is 0
    And stdout does not contain "{{hash}}"

  Scenario: The schema is JSON Schema, and needs no project
    Given I work in the folder "{{tmp}}"
    When I run `schema`
    Then the JSON has:
      | $schema              | /json-schema.org/ |
      | required             | ["project"]       |
      | properties.workflows | /taskId/          |

  Scenario: Every default is the one that the manual gives
    Given a service "api"
    And the service "api" has `"probes": { "ready": [{ "kind": "http" }] }`
    And the workflow "workflow.check" has `"units": {}`
    When I run `introspect model --json`
    Then the JSON has:
      | envs                                    | { "prod": { "offset": 0 }, "dev": { "offset": 10 }, "test": { "offset": 20 } }         |
      | slots                                   | { "max": 9, "stride": 1, "default": 0, "network": "shared", "outside": false, "moveListeners": false }         |
      | dotenv                                  | { "export": true, "expand": false }                                                    |
      | runs                                    | { "stopGraceSec": 5, "maxKept": 200, "maxAgeDays": 30 }                                |
      | cache.maxBytes                          | 2000000000                                                                             |
      | isolation.run                           | ["ci"]                                                                                 |
      | isolation.maxParallel                   | 12                                                                                     |
      | isolation.maxRuntimeSec                 | 300                                                                                    |
      | ephemeral.excludePatterns               | [".git", "node_modules", "dist", "result", "result-*", ".direnv", "coverage", "*.log"] |
      | ephemeral.maxFailedRootAgeHours         | 72                                                                                     |
      | ephemeral.keepFailures                  | true                                                                                   |
      | tasks["task.hello"].timeoutSec          | 0                                                                                      |
      | workflows["workflow.check"].execution   | { "parallel": false, "failFast": true, "ephemeral": false, "freshData": false }        |
      | services.api.readyTimeoutSec            | 60                                                                                     |
      | services.api.stop.timeoutSec            | 10                                                                                     |
      | services.api.restart                    | no                                                                                     |
      | services.api.maxRestarts                | 5                                                                                      |
      | services.api.maxLogBytes                | 10000000                                                                               |
      | services.api.probes.ready[0].timeoutSec | 3                                                                                      |
      | services.api.probes.ready[0].path       | /                                                                                      |

  Scenario: What is declared wins over a default, and declared environments replace the usual three
    Given the declaration has `"project": { "name": "The Shop" }, "envs": { "dev": { "offset": 5 } }, "ports": { "redis": 7000 }`
    And the service "redis" has `"readyTimeoutSec": 7`
    When I run `introspect model --json`
    Then the JSON has:
      | project                        | { "id": "spec", "name": "The Shop" } |
      | envs                           | { "dev": { "offset": 5 } }           |
      | ports.redis                    | 7000                                 |
      | services.redis.readyTimeoutSec | 7                                    |

  Scenario: A path into the checkout is relative in the model
    Given the declaration has `"packages": ["{{tmp}}/outside", "{{project}}/tools"]`
    And the task "task.hello" has `"workdir": "{{project}}/web", "runtimeInputs": ["{{project}}/own", "{{project}}-beside"]`
    And the service "api" has `"command": "true", "sources": { "own": { "package": "{{project}}/vendor" } }`
    When I run `introspect model --json`
    Then the JSON has:
      | packages                          | ["{{tmp}}/outside", "tools"]  |
      | tasks["task.hello"].workdir       | web                           |
      | tasks["task.hello"].runtimeInputs | ["own", "{{project}}-beside"] |
      | services.api.sources.own.package  | vendor                        |
