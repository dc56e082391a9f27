@commands
Feature: Follow the advice in an error
  Where an error names a way out, following it to the letter ends the error, and loses nothing.

  Background:
    Given a service "api"
    And a task "task.ci" that runs `echo "$NIX_ENV"`
    And the task "task.ci" requires "api"

  Scenario: A renamed service that is still running can be listed and stopped
    Given I have run `svc api start`
    And I have run the shell command `sed -i.old 's/"api": *{/"web": {/; s/"api"$/"web"/; s/"http": "web"/"http": "api"/' nixfied.config.json`
    When I run `slots`
    Then stdout contains "service api"
    When I run `svc api status --json`
    Then the JSON has:
      | status | up |
    When I run `ci`
    Then the exit code is 3
    When I follow the advice in the line with "Stop it"
    And I run `ci`
    Then the exit code is 0

  Scenario Outline: What runs can be listed and stopped after the declaration has <change>
    Given I have run `PROJECT_ENV=test NIX_ENV=7 svc api start`
    And the declaration has `<change>`
    When I run `slots`
    Then stdout matches `^7 .*service api \(test`
    When I run `slots stop --json`
    Then the JSON has:
      | stopped[*].name | ["api"] |
    And the process "api" is gone

    Examples:
      | change                                     |
      | "slots": { "max": 2 }                      |
      | "project": { "id": "renamed" }             |
      | "services": { "api": { "enable": false } } |

  Scenario: A leased slot whose port is taken
    Given the declaration has `"slots": { "default": "auto" }`
    And I have run `ci`
    And a stranger listens on port {{port api}}
    When I run `ci`
    Then stderr does not contain "NIX_ENV=auto"
    When I follow the advice in the line with "lease another slot"
    And I run `ci`
    Then stdout is "1"

  Scenario Outline: A port that another project's service holds is named with that service (<mode>)
    Given the variable NIXFIED_NETWORK is "<mode>"
    And I have run the shell command `mkdir {{tmp}}/other; sed 's/"spec"/"other"/' nixfied.config.json > {{tmp}}/other/nixfied.config.json`
    And I have run `up --project {{tmp}}/other`
    When I run `up`
    Then an ERROR line names "is held by", "service" and "{{tmp}}/other"
    When I have run `down --project {{tmp}}/other`
    And I run `up`
    Then the exit code is 0

    Examples:
      | mode   |
      | shared |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario: A named slot whose port is taken
    Given a stranger listens on port {{port api}}
    When I run `ci`
    Then an ERROR line names "NIX_ENV=auto"
    When I run `NIX_ENV=auto ci`
    Then stdout is "1"

  Scenario Outline: <command> while a run uses the service
    Given the declaration has `"slots": { "default": "auto" }`
    And a task "task.ci" that runs `mark running; sleep 600`
    And I start `ci` in the background
    And I wait for the mark "running"
    When I run `<command>`
    And I follow the advice in the line with "Wait"
    And I run `<command>`
    Then the exit code is 0

    Examples:
      | command       |
      | svc api reset |
      | slots release |

  Scenario Outline: <command> after <change>
    Given I have run `svc api start`
    And <step>
    When I run `<command>`
    And I follow the advice in the line with "<line>"
    And I run `<command>`
    Then the exit code is 0
    And there is no WARN line

    Examples:
      | command      | change               | step                                                             | line                |
      | ci           | a change of its port | the declaration has `"ports": { "api": {{base moved}} }`         | other ports         |
      | validate-env | a change of its port | the declaration has `"ports": { "api": {{base moved}} }`         | the plan now gives  |
      | ci           | another change       | the service "api" has `"env": { "NEW": "1" }`                    | earlier declaration |
      | health       | a stop               | I have run `svc api stop`                                        | Start it            |
      | validate-env | the loss of its data | I have run the shell command `rm -r {{state}}/v1/projects/*/checkouts/*/slots/*/services/api/data` | is gone |
      | validate-env | a chmod of the state | I have run the shell command `chmod 755 {{state}}/v1/projects/*` | open to other users |

  Scenario Outline: The advice to use <advice>
    Given the declaration has `<fault>`
    When I run `<command>`
    Then stderr contains "<advice>"
    Given <remedy>
    When I run `<command>`
    Then the exit code is 0
    And stderr does not contain "<advice>"

    Examples:
      | advice              | command            | fault                                                         | remedy                                                  |
      | services.api.enable | ci                 | "services": { "api": { "enable": false } }                    | the service "api" has `"enable": true`                  |
      | passThroughEnv      | TOKEN=1 ci         | "tasks": { "task.ci": { "command": "echo $TOKEN" } }          | the task "task.ci" has `"passThroughEnv": ["TOKEN"]`    |
      | slots.max           | ci                 | "slots": { "max": 0 }, "tasks": { "task.ci": { "command": "nixfied open-slot --timeout 0 < /dev/null" } } | the declaration has `"slots": { "max": 1 }` |
      | $${                 | ci                 | "env": { "A": "${B}" }                                        | the declaration has `"env": { "A": "$${B}" }`           |
      | in .env             | ci                 | "services": { "api": { "sources": { "far": { "external": { "urlEnv": "FAR" } } }, "probes": { "ready": [{ "kind": "exec", "command": "true" }] } } } | a file ".env" with "FAR=http://127.0.0.1:{{port far}}" |

  Scenario: No slot is free
    Given the declaration has `"slots": { "default": "auto", "max": 0 }`
    And I have run the shell command `cp -R . {{tmp}}/other; nixfied up --project {{tmp}}/other`
    When I run `ci`
    Then an ERROR line names "nixfied slots release <slot>"
    When I have run `slots release 0`
    And I run `ci`
    Then stdout is "0"

  Scenario: A shell that holds another slot's variables
    When I run the shell script:
      """
      eval "$(NIX_ENV=1 nixfied env)"; export NIX_ENV=2
      eval "$(nixfied validate-env 2>&1 | sed -n 's/.*Refresh it: //p')"
      nixfied validate-env; echo "port $API_PORT"
      """
    Then there is no WARN line
    And stdout contains "port {{port api dev 2}}"

  @needs-mysql
  Scenario: Data from another series of MariaDB
    Given the preset service "mysql"
    And I have run `svc mysql start`
    And I have run `svc mysql shell -- -e 'create database audit; create table audit.notes as select 42 as n'`
    And I have run the shell command `nixfied svc mysql stop; echo 10.3.1-MariaDB > "$(find {{state}}/v1/projects -name '*_upgrade_info')"`
    When I run `svc mysql start`
    Then the exit code is 3
    Given I have run the shell command `find {{state}}/v1/projects -name '*_upgrade_info' -delete`
    When I follow the advice in the line with "To keep it"
    And I follow the advice in the line with "Then return"
    And I run `svc mysql shell -- -Ne 'select n from audit.notes'`
    Then stdout is "42"

  Scenario: A service that runs from another source
    Given the service "api" has `"sources": { "one": {}, "two": {} }, "defaultSource": "one"`
    And I have run `svc api start`
    When I run `svc api start --source two`
    And I follow the advice in the line with "To switch"
    And I run `svc api status --json`
    Then the JSON has:
      | source | two |

  Scenario: A service that was started in the shared network mode
    Given I have run `svc api start`
    When I run `NIXFIED_NETWORK=routed ci`
    And I follow the advice in the line with "shared network mode"
    And I run `NIXFIED_NETWORK=routed ci`
    Then the exit code is 0

  Scenario: A task that is asked for as a workflow
    When I run `run-workflow task.ci`
    And I follow the advice in the line with "not a workflow"
    Then stdout is "0"

  Scenario: A context that has ended
    Given the variable NIXFIED_CONTEXT is "{{tmp}}/ended.json"
    When I run the shell command `eval "$(nixfied ci 2>&1 | cut -d "$(printf '\140')" -f 2)"; nixfied ci`
    Then stdout is "0"

  @needs-redis
  Scenario: A restore with no server and no backup
    Given the preset service "redis"
    When I run `svc redis restore`
    And I follow the advice in the line with "Start it"
    And I run `svc redis restore`
    And I follow the advice in the line with "no backup yet"
    And I run `svc redis restore`
    Then the exit code is 0
