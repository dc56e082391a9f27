Feature: Browser

  Scenario: A page
    When I open "{{url web}}/page" in a browser
    Then stdout contains "csrf"

  Scenario: Nobody there
    Given I stop the service "web"
    When I open "{{url web}}/page" in a browser

  Scenario: No such file
    When I open "page.html" in a browser
