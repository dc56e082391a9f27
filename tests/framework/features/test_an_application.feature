@suites @needs-full-suite
Feature: Test an application with the shipped steps
  Each scenario runs a suite against a small application. In the suites whose scenarios must all fail, each shows a step
  that could pass without looking at the right thing.

  Background:
    Given this checkout is installed in the project
    And a file "cucumber.json" with:
      """
      { "default": { "import": ["node_modules/nixfied/dist/steps.js"], "worldParameters": { "project": ".", "services": ["web"] } } }
      """
    And a service "web" that runs `exec node {{repository}}/tests/framework/mirror-app.mjs {{base web}}`
    And the declaration has `"ports": { "admin": {{base admin}} }, "services": { "web": { "ports": { "admin": "admin" } } }`
    And a task "task.seed" that runs `true`
    And a file "logo.png" with "picture"

  Scenario: Cookies, redirects, forms, headers and waiting
    When I run the suite "http"
    Then stdout contains "10 scenarios (10 passed)"

  Scenario: Steps that must fail say what they saw
    When I run the suite "http-failures"
    Then each of its scenarios has failed with the text in its name

  @needs-redis @needs-postgres
  Scenario: Redis and rows
    Given the preset service "redis"
    And the preset service "postgres"
    When I run the suite "data"
    Then stdout contains "5 scenarios (5 passed)"

  @needs-any-mailpit
  Scenario: Mail
    Given Mailpit is on PATH
    And the preset service "mailpit"
    And the service "web" has `"needs": ["mailpit"]`
    When I run the suite "mail"
    Then stdout contains "3 scenarios (3 passed)"
    When I run the suite "mail-failures"
    Then each of its scenarios has failed with the text in its name

  @needs-chromium
  Scenario: A browser opens a URL, and fails on one that does not answer
    When I run the suite "browser"
    Then stdout contains "3 scenarios (2 failed, 1 passed)", "could not open" and "neither a URL nor a file"

  Scenario Outline: A signal reaches the worker's own server: <mode>
    Given the variable NIXFIED_NETWORK is "<mode>"
    When I run the suite "signals"
    Then stdout contains "2 scenarios (2 passed)"

    Examples:
      | mode   |
      | shared |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario: A failure shows the request, the answer, and the logs of that scenario alone
    When I run the suite "evidence"
    Then stdout contains "> POST http://127.0.0.1:{{port web dev 9}}/echo?second", "> the body" and "< content-type: application/json"
    And stdout contains "served /echo?second"
    And stdout does not contain "served /echo?first"
