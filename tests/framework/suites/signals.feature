Feature: Signals

  Scenario: The server is killed
    When I send SIGKILL to what listens on port {{port web}}
    Then within 30 seconds, the service "web" is down

  Scenario: The next scenario has it again
    When I send a GET request to "/" on "web"
    Then the response status is 200
