Feature: HTTP

  Scenario: No cookie is kept unless that is asked for
    When I send a GET request to "/go?to=/echo&cookie=id=1" on "web"
    And I follow the redirect
    Then the response has:
      | headers.cookie | (absent) |

  Scenario: Each user has cookies, with their paths and their expiry
    Given I am the user "ada"
    And I send a GET request to "/?cookie=id=ada; Secure; Domain=localhost" on "web"
    And I send a GET request to "/?cookie=deep=1; Path=/deep" on "web"
    And I am the user "bob"
    And I send a GET request to "/?cookie=id=bob" on "web"
    And I send a GET request to "/?cookie=id=; Max-Age=0" on "web"
    When I send a GET request to "/" on "web"
    Then the response has:
      | headers.cookie | (absent) |
    When I am the user "ada"
    And I send a GET request to "/" on "web"
    Then the response has:
      | headers.cookie | id=ada |

  Scenario: A redirect to the usual port stays in the slot, with its cookies
    Given I keep cookies
    When I send a POST request to "/go?to=USUAL/go%3Fto=/end&cookie=id=2" on "web" with `sent`
    And I follow the redirects
    Then the response has:
      | url            | /end         |
      | method         | GET          |
      | port           | {{port web}} |
      | headers.cookie | id=2         |

  Scenario: A link that says https reaches a server of the slot that has no TLS
    When I send a GET request to "/go?to=https://localhost:{{port web}}/end" on "web"
    And I follow the redirect
    Then the response contains "/end"

  Scenario: A 307 repeats the request, on the site of the Host header
    Given the request header "host" is "short.test"
    When I send a PUT request to "/go?status=307&to=http://short.test/end" on "web" with `{ "a": 1 }`
    And I follow the redirect
    Then the response has:
      | method                  | PUT              |
      | body                    | { "a": 1 }       |
      | headers.host            | short.test       |
      | headers["content-type"] | application/json |

  Scenario: A form's values stay text, and a file is uploaded
    Given I send a GET request to "/page" on "web"
    And I remember the match of `value="(.+?)"` as "token"
    When I submit the form to "/" on "web":
      | csrf   | {{token}} |
      | handle | @@ada é   |
    Then the response has:
      | fields                  | { "csrf": "@a &b=c", "handle": "@ada é" } |
      | headers["content-type"] | /urlencoded/                              |
    When I submit the form to "/" on "web":
      | csrf | {{token}} |
      | logo | @logo.png |
    Then the response has:
      | fields | { "csrf": "@a &b=c", "logo": "logo.png image/png picture" } |

  Scenario: A header is checked by a pattern, and a packed body is unpacked
    When I send a GET request to "/zipped" on "web"
    Then the response header "content-encoding" is "/^gz/"
    And the response header "location" is "(absent)"
    And the response contains "unzipped"

  Scenario: Any endpoint can be named, and a whole URL is requested
    When I send a GET request to "/" on "web.admin"
    Then the response has:
      | port | {{port admin}} |
    When I send a GET request to "http://a.b.localhost:{{port admin}}/whole" on "web"
    Then the response has:
      | url          | /whole                       |
      | headers.host | a.b.localhost:{{port admin}} |

  Scenario: A wait repeats the request
    When I send a GET request to "/count" on "web"
    Then within 30 seconds, the response contains "count 4"
    And within 30 seconds, the service "web" logs "served /count"
    And the service "web" logs "started"
    And the service "web" has not logged "served /zipped"

  Scenario: The steps about tasks see the user's own
    Then the task "task.seed" never ran
    When I have run the task "task.seed"
    Then the task "task.seed" ran once
