@environment
Feature: Use a .env file
  By default its values are exported as written. `dotenv.export` and `dotenv.expand` change that.

  Scenario: Without export, the project's own loader decides, and .env still steers the runtime
    Given a file ".env" with:
      """
      KEY=dev
      NIX_ENV=3
      COPY=$KEY
      """
    And the declaration has `"dotenv": { "export": false }, "env": { "FED": "${KEY}" }`
    And a task "task.show" that runs `echo "${KEY:-test} $FED $NIX_ENV"`
    When I run `KEY=mine show`
    Then stdout is "test mine 3"
    And there is no WARN line
    When I run `env --json`
    Then the JSON has:
      | KEY | (absent) |
      | FED | dev      |

  Scenario: With expand, references mean what they mean to Compose, and may name the slot's variables
    Given a file ".env" with:
      """
      HOST=localhost
      API_PORT=1
      URL=http://${HOST}:$API_PORT/v1
      SINGLE='${HOST} $$'
      ESCAPED="\${HOST} $$"
      FALLBACK=${MISSING:-${HOST}}
      OUTER=$FROM_SHELL
      EMPTY=<${NOWHERE}>
      """
    And the declaration has `"dotenv": { "expand": true }, "ports": { "api": 3000 }`
    And a task "task.show" that runs `echo "$URL|$SINGLE|$ESCAPED|$FALLBACK|$OUTER|$EMPTY"`
    When I run `FROM_SHELL=shell show`
    Then stdout is "http://localhost:3010/v1|${HOST} $$|${HOST} $|localhost|shell|<>"
    And a WARN line names "NOWHERE"

  Scenario: With expand, a colon makes an empty variable count as unset, and what cannot be expanded stays as written
    Given a file ".env" with:
      """
      SET=s
      EMPTY=
      DEFAULTS=${SET:-x},${EMPTY:-x},${EMPTY-x},${NONE-x}
      OTHERS=${SET:+x},${EMPTY:+x},${EMPTY+x},${NONE+x}
      DEMANDED=${SET:?set it}
      MISSING=${NONE:?set it}
      OPEN=${SET:-x
      """
    And the declaration has `"dotenv": { "expand": true }`
    When I run `env --json`
    Then the JSON has:
      | DEFAULTS | s,x,,x          |
      | OTHERS   | x,,x,           |
      | DEMANDED | s               |
      | MISSING  | ${NONE:?set it} |
      | OPEN     | ${SET:-x        |
    And a WARN line names "MISSING" and "stays as written"
    And a WARN line names "OPEN" and "stays as written"

  Scenario: Without expand, a reference to a variable that is set gives one warning
    Given a file ".env" with:
      """
      HOST=localhost
      URL=http://${HOST}/v1
      OTHER=$NOWHERE/$NIX_ENV
      MINE=$HOST
      """
    And a task "task.show" that runs `echo "$URL"`
    When I run `MINE=mine show`
    Then stdout is "http://${HOST}/v1"
    And stderr matches `^WARN: [^\n]*URL, OTHER, and[^\n]*dotenv\.expand[^\n]*\n$`

  Scenario: A dollar sign in a password gives none
    Given a file ".env" with:
      """
      PASSWORD=pa$sword
      QUOTED='$HOME'
      """
    And a task "task.show" that runs `echo "$PASSWORD $QUOTED"`
    When I run `show`
    Then stdout is "pa$sword $HOME"
    And there is no WARN line

  Scenario: Services get its values too, unless export is off
    Given a file ".env" with "WORD=a#b"
    And a service "api" that runs `exec serve "api-${WORD-none}"`
    And a task "task.e2e" that runs `true`
    And the task "task.e2e" requires "api"
    And I have run `e2e`
    And the declaration has `"dotenv": { "export": false }`
    And I have run `e2e`
    Then the services started in the order "api-a#b" and "api-none"

  Scenario: It may choose the network mode over the declaration, and the caller overrules it
    Given a file ".env" with "NIXFIED_NETWORK=routed"
    And a task "task.show" that runs `true`
    When I run `show --dry-run --json`
    Then the JSON has:
      | network | routed |
    When I run `NIXFIED_NETWORK=shared show --dry-run --json`
    Then the JSON has:
      | network | shared |

  Scenario: It may have 1 MB and no more
    Given an empty project
    And I have run the shell command `head -c 1000000 < <(yes '# A remark.') > .env`
    And I have run `ports`
    When I run the shell command `echo >> .env; nixfied ports`
    Then the exit code is 2
    And an ERROR line names ".env" and "1000000"
