@slots
Feature: Choose a slot
  PROJECT_ENV and NIX_ENV choose a slot. port = base + the environment's offset + slot × stride.

  Background:
    Given the declaration has `"ports": { "api": 3000, "minioApi": 9000 }`

  Scenario Outline: The ports of <env> slot <slot>
    When I run `<variables> ports --json`
    Then the JSON has:
      | env       | <env>  |
      | slot      | <slot> |
      | ports.api | <port> |

    Examples:
      | variables                  | env  | slot | port |
      | PROJECT_ENV= NIX_ENV=      | dev  | 0    | 3010 |
      | PROJECT_ENV=prod NIX_ENV=3 | prod | 3    | 3003 |
      | PROJECT_ENV=test NIX_ENV=9 | test | 9    | 3029 |

  Scenario: A project sets its own environments, stride and defaults
    Given the declaration:
      """
      {
        "envs": { "local": { "offset": 0 }, "staging": { "offset": 100 } },
        "defaultEnv": "staging",
        "slots": { "max": 4, "stride": 5, "default": 2 }
      }
      """
    When I run `ports`
    Then stdout matches `api\b.*\b3110\b`

  Scenario Outline: A bad choice exits 2: <variable>=<value>
    When I run `<variable>=<value> ports`
    Then the exit code is 2
    And an ERROR line names "<variable>" and "<value>"

    Examples:
      | variable    | value   |
      | NIX_ENV     | 10      |
      | NIX_ENV     | -1      |
      | NIX_ENV     | 1.5     |
      | PROJECT_ENV | staging |

  Scenario: A task is told its slot, and a port for every key
    Given a task "task.show" that runs `echo $PROJECT_ENV $NIX_ENV $API_PORT $MINIO_API_PORT`
    When I run `PROJECT_ENV=test NIX_ENV=2 show`
    Then stdout is "test 2 3022 9022"

  Scenario: .env may choose the slot, and the caller overrules it
    Given a file ".env" with:
      """
      PROJECT_ENV=test
      NIX_ENV=4
      """
    When I run `ports --json`
    Then the JSON has:
      | ports.api | 3024 |
    When I run `NIX_ENV=1 ports --json`
    Then the JSON has:
      | ports.api | 3021 |

  Scenario: env prints the slot's variables, for a shell or as JSON
    Given the declaration has `"env": { "ODD": "it's $(mark ran) \"x\"" }`
    When I run the shell command `eval "$(NIX_ENV=1 nixfied env)"; sh -c 'echo "$API_PORT $ODD"'`
    Then stdout is "3011 it's $(mark ran) \"x\""
    When I run `env --json`
    Then the JSON has:
      | MINIO_API_PORT | "9010" |
      | PROJECT_ENV    | dev    |

  Scenario: Each slot and each checkout has state of its own
    Given a task "task.count" that runs `echo x >> "$STATE_DIR/visits"; grep -c x "$STATE_DIR/visits"`
    And I have run `count`
    And I have run the shell command `cp -R . {{tmp}}/second`
    When I run the shell script:
      """
      NIX_ENV=1 nixfied count
      PROJECT_ENV=test nixfied count
      nixfied count --project {{tmp}}/second
      nixfied count
      """
    Then stdout is:
      """
      1
      1
      1
      2
      """

  Scenario: State is private to the user, under XDG_STATE_HOME by default
    Given the variable NIXFIED_STATE_DIR is not set
    And a task "task.show" that runs `echo "$STATE_DIR"`
    When I run `XDG_STATE_HOME={{tmp}} show`
    Then stdout contains "{{tmp}}/nixfied/"
    And the shell command `ls -ld {{tmp}}/nixfied | grep '^drwx------'` succeeds

  Scenario: Two slots run the same service at once
    Given the declaration has `"ports": { "api": {{base api}} }`
    And a service "api"
    And I have run `NIX_ENV=1 svc api start`
    And I have run `NIX_ENV=2 svc api start`
    When I run `NIX_ENV=1 svc api stop`
    Then port {{port api dev 1}} is free
    And port {{port api dev 2}} is open

  Scenario: Without XDG_STATE_HOME, state is under the home folder
    Given the variable NIXFIED_STATE_DIR is not set
    And the variable XDG_STATE_HOME is not set
    And a task "task.show" that runs `echo "$STATE_DIR"`
    When I run `HOME={{tmp}} PROJECT_ENV=test NIX_ENV=3 show`
    Then stdout matches `^{{tmp}}/.local/state/nixfied/v1/projects/spec/checkouts/[^/]+/slots/test-3/state$`
