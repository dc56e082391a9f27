Feature: Each scenario's last step fails, with the scenario's name in its error

  Scenario: the last attempt got no answer; last seen: expected status 201, got 200
    When I send a GET request to "/hang" on "web"
    Then within 1 second, the response status is 201

  Scenario: last seen: "count 0" is not in:
    When I send a GET request to "/count" on "web"
    Then within 0.2 seconds, the response contains "count 0"

  Scenario: "served /count" is not in
    Then within 0.2 seconds, the service "web" logs "served /count"

  Scenario: the slot has: web
    Then the service "wev" logs "unknown"

  Scenario: did you mean "web"
    When I send a GET request to "/" on "wev"

  Scenario: "web.admin"
    When I send a GET request to "/" on "web.metrics"

  Scenario: logo.png
    When I submit the form to "/" on "web":
      | logo | @logo.jpg |

  Scenario: nixfied.config.json
    Then the file "missing.txt" contains "a"

  Scenario: leads off this machine
    Given I send a GET request to "/go?to=https://example.test/" on "web"
    When I follow the redirect

  Scenario: is no redirect
    Given I send a GET request to "/" on "web"
    When I follow the redirect

  Scenario: has a line break
    Given I run the shell command `printf 'a\r\nx-admin: 1'`
    And I remember stdout as "value"
    And the request header "x-name" is "{{value}}"

  Scenario: matches nothing in the response
    Given I send a GET request to "/page" on "web"
    When I remember the match of `token=(\w+)` as "token"

  Scenario: headers[*].a: expected []
    Given I send a GET request to "/" on "web"
    Then the response has:
      | headers[*].a | [] |

  Scenario: found "/x/admin/y"
    Given I run the shell command `echo /admin/`
    And I remember stdout as "path"
    When I send a GET request to "/x/admin/y" on "web"
    Then the response has:
      | url | {{path}} |

  Scenario: the header set-cookie
    When I send a GET request to "/?cookie=sid=1&cookie=other=2; HttpOnly" on "web"
    Then the response header "set-cookie" is "/sid=.*HttpOnly/"

  Scenario: task.seed
    Given I have run the task "task.seed"
    Then no task ran

  Scenario: did you mean "task.seed"
    Then the task "task.sede" never ran

  Scenario: unknown service
    Then the service "wev" was never started

  Scenario: is unhealthy
    Given the service "web" is paused
    Then the service "web" is down

  Scenario: marks are for
    Then the mark "in" is not set

  Scenario: need a mail catcher
    Then no mail was sent
