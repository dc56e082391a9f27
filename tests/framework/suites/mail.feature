Feature: Mail

  Scenario: The link leads to the slot, though it has the usual port
    When I send a GET request to "/mail?to=Ada@example.test&text=Go to USUAL/verify/123456. Or USUAL/ or https://example.test/a" on "web"
    Then a mail to "ada@example.test" containing "Go to" arrives
    And I remember the match of `\d{6}` as "code"
    And no mail was sent to "bob@example.test"
    When I open the link in that mail
    Then the response has:
      | url  | /verify/{{code}} |
      | port | {{port web}}     |

  Scenario: The mail of an earlier scenario does not count, and Mailpit's API can be asked
    Then no mail was sent
    When I send a GET request to "/api/v1/messages" on "mailpit"
    Then the response has:
      | total | 1 |

  Scenario: A second mail is the one that is opened
    When I send a GET request to "/mail?to=ada@example.test&text=USUAL/one" on "web"
    Then a mail to "ada@example.test" arrives
    And a mail to "ada@example.test" arrives containing "/one"
    When I send a GET request to "/mail?to=ada@example.test&text=USUAL/two USUAL/three" on "web"
    Then a mail to "ada@example.test" arrives
    And that mail does not contain "/one"
    When I open the link containing "three" in that mail
    Then the response contains "/three"
