@services
Feature: See all checkouts on one page

  Background:
    Given the declaration has `"slots": { "default": "auto", "network": "routed", "outside": true }`
    And a service "web" that runs `echo '<img src=x onerror="document.title=1"> first'; echo second; exec serve web`
    And a task "task.test" that runs `mark in; await go; echo broken; exit 1`
    And the task "task.test" has `"heavy": true`

  @needs-chromium
  Scenario: A day, by keyboard alone
    Given the project is a git repository
    And I have run the shell command `git checkout -qb '<b>bold</b>&amp;'`
    And the page of `nixfied ui` is open in Chromium
    Then the page comes to show "No checkout has used Nixfied yet"
    When I have run `ports`
    Then the page comes to show "<b>bold</b>&amp;" and "No runs yet"
    When I tab to "Up" and press Enter
    Then the page comes to show "1 active", "MB" and ".localhost:"
    And the service "web" is up
    When I tab to "Focus" and press Enter
    Then the page comes to show "has the focus"
    When I tab to "Restart web" and press Enter
    And I tab to "Logs of web" and press Enter
    Then the page comes to show "<img src=x" and "second"
    When I type "FIRST" on the page
    Then the page comes to lack "second"
    When I press Escape on the page
    And I start `test` in the background
    And I wait for the mark "in"
    Then the page comes to show "Queue of heavy runs" and "task.test"
    When I set the mark "go"
    Then the page comes to show "failed"
    And the page comes to lack "Queue of heavy runs"
    When I tab to "Past runs" and press Enter
    Then the report behind the link "task.test" shows "broken"
    When I press Escape on the page
    And I tab to "Down" and press Enter
    Then the page comes to show "0 active"
    And the service "web" was started twice
    And the page has run no foreign script, and loaded nothing from elsewhere

  @needs-chromium
  Scenario: A service that fails, and a log of 1 GB
    Given a service "web" that runs `echo no disk >&2; exit 1`
    And I have run `ports`
    And the page of `nixfied ui` is open in Chromium
    When I tab to "Up" and press Enter
    Then the page comes to show "1 failing" and "no disk"
    Given the log of the service "web" has grown to 1 GB
    When I tab to "Logs of web" and press Enter
    Then the page comes to show "the last needle"
    When I press Escape on the page
    And I send SIGINT to the background command "ui"
    Then the page comes to show "Not connected"

  @needs-chromium
  Scenario: A checkout that has been deleted can be stopped
    Given I have run `ports`
    And I have run the shell command `mkdir ../gone; cp nixfied.config.json ../gone; nixfied up --project ../gone; rm -r ../gone`
    And the page of `nixfied ui` is open in Chromium
    When I tab to "Down gone" and press Enter
    Then the page comes to show "0 active"

  @needs-chromium
  Scenario: Up takes the default environment, and not the one that was used last
    Given I have run `PROJECT_ENV=test up`
    And I have run `down`
    And the page of `nixfied ui` is open in Chromium
    When I tab to "Up" and press Enter
    Then the page comes to show "1 active" and "(dev)"

  Scenario: A request without the token, or from another site, changes and reveals nothing
    Given I have run `ports`
    And `nixfied ui` is serving
    Then the page refuses each of these, for every path:
      | token | host                | origin              |
      | none  |                     |                     |
      | wrong |                     |                     |
      | right | evil.example:{port} |                     |
      | right |                     | http://evil.example |
      | right |                     | http://127.0.0.1:1  |
      | right |                     | null                |
    And the service "web" was never started
