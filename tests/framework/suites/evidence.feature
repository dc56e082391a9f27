Feature: Evidence

  Scenario: Passes
    When I send a GET request to "/echo?first" on "web"
    Then the service "web" logs "served /echo?first"

  Scenario: Fails
    When I send a POST request to "/echo?second" on "web" with `the body`
    Then the service "web" logs "served /echo?second"
    And the response status is 201
