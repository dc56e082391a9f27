@environment
Feature: Use a .env file
  By default its values are exported as written. `dotenv.export` and `dotenv.expand` change that.

  Scenario: Without export, the project's own loader decides, and .env still steers the runtime
    Given a file ".env" with:
      """
      KEY=dev
      NIX_ENV=3
      """
    And the declaration has `"dotenv": { "export": false }, "env": { "FED": "${KEY}" }`
    And a task "task.show" that runs `echo "${KEY:-test} $FED $NIX_ENV"`
    When I run `show`
    Then stdout is "test dev 3"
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

  Scenario: Without expand, a reference to a variable that is set gives one warning
    Given a file ".env" with:
      """
      HOST=localhost
      URL=http://${HOST}/v1
      OTHER=$HOST
      """
    And a task "task.show" that runs `echo "$URL"`
    When I run `show`
    Then stdout is "http://${HOST}/v1"
    And stderr matches `^WARN: [^\n]*URL, OTHER[^\n]*dotenv\.expand[^\n]*\n$`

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
