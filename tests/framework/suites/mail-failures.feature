Feature: Each scenario's last step fails, with the scenario's name in its error

  Scenario: to ada@example.test: News
    When I send a GET request to "/mail?to=ada@example.test&text=hello" on "web"
    Then no mail was sent

  Scenario: This scenario's mail: none
    Then within 0.2 seconds, a mail to "ada@example.test" arrives

  Scenario: no new mail to ada@example.test
    When I send a GET request to "/mail?to=ada@example.test&text=hello" on "web"
    And a mail to "ada@example.test" arrives
    And I send a GET request to "/" on "web"
    Then within 0.2 seconds, a mail to "ada@example.test" arrives

  Scenario: no link that leads to this machine
    When I send a GET request to "/mail?to=ada@example.test&text=https://example.test/secret" on "web"
    And a mail to "ada@example.test" arrives
    And I open the link in that mail

  Scenario: several links
    When I send a GET request to "/mail?to=ada@example.test&text=USUAL/yes USUAL/no" on "web"
    And a mail to "ada@example.test" arrives
    And I open the link in that mail

  Scenario: name one plain address
    Then no mail was sent to "Ada <ada@example.test>"

  Scenario: to bob@example.test: News
    Given I take a snapshot of the service "mailpit"
    And I send a GET request to "/mail?to=bob@example.test&text=hello" on "web"
    And a mail to "bob@example.test" arrives
    When I roll back the service "mailpit"
    Then no mail was sent

  Scenario: Mailpit does not answer
    Given the service "mailpit" crashes
    Then no mail was sent
