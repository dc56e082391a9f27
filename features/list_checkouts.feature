@slots
Feature: See what runs in each checkout
  `ps` lists the project's checkouts, with the state and the URL of each service.

  Background:
    Given the project is in the folder "shop"
    And a service "web"
    And the declaration has `"slots": { "default": "auto" }`

  Scenario: ps lists every worktree, whether it is up, down or unused
    Given the project is a git repository
    And I have run the shell script:
      """
      git worktree add -q -b topic ../feature
      git worktree add -q -b later ../unused
      nixfied up --project ../feature
      nixfied up
      nixfied down
      """
    When I have run `url --project ../feature`
    And I remember stdout as "url"
    And I have run `ps --json`
    Then the JSON has:
      | checkouts[*].name                             | ["feature", "shop", "unused"] |
      | checkouts[name=feature].path                  | //feature$/                   |
      | checkouts[name=feature].branch                | topic                         |
      | checkouts[name=feature].env                   | dev                           |
      | checkouts[name=feature].slot                  | /^\d+$/                       |
      | checkouts[name=feature].memoryBytes           | /^[1-9]\d{6,}$/               |
      | checkouts[name=feature].services[0].name      | web                           |
      | checkouts[name=feature].services[0].status    | up                            |
      | checkouts[name=feature].services[0].url       | {{url}}                       |
      | checkouts[name=feature].runs                  | []                            |
      | checkouts[name=shop].services[0].status       | down                          |
      | checkouts[name=shop].memoryBytes              | 0                             |
      | checkouts[name=unused].slot                   | null                          |
    When I have run `ps`
    Then stdout matches `feature +topic .* web +up +\d+ +http://feature\.`
    And I have run `down --all`

  Scenario: ps says that a checkout which is up has been deleted, and how to stop it
    Given I have run the shell command `cp -R . ../gone; nixfied up --project ../gone; rm -r ../gone`
    When I have run `ps`
    Then a WARN line names "gone is still up" and "`down` in another checkout"
    When I have run `down`
    Then nothing is left running

  Scenario: ps says why a service has failed
    Given I have run `up`
    When I send SIGKILL to the process "web"
    And I run `ps` until it prints "failed"
    And I have run `ps`
    Then a WARN line names "web of shop" and "exit code 137"

  Scenario: ps takes no lease
    When I have run `ps --json`
    Then the JSON has:
      | checkouts[0].slot               | null |
      | checkouts[0].services[0].status | down |
    When I have run `slots`
    Then stdout does not contain "this checkout"

  Scenario: ps --all works outside any project, and needs no declaration for a URL
    Given I have run `NIX_ENV=1 up`
    When I run the shell command `cd {{tmp}} && nixfied ps --all --json`
    Then the JSON has:
      | checkouts[0].name            | shop                                     |
      | checkouts[0].slot            | 1                                        |
      | checkouts[0].services[0].url | /^http://shop\..*:{{port web dev 1}}$/   |

  Scenario: A second slot of a checkout has a row of its own, and runs are listed
    Given a task "task.wait" that runs `mark waiting; sleep 600`
    And I have run `NIX_ENV=1 up`
    And I have run `NIX_ENV=1 PROJECT_ENV=test up`
    And I start `NIX_ENV=1 run-task task.wait` in the background
    And I wait for the mark "waiting"
    When I have run `NIX_ENV=1 ps --json`
    Then the JSON has:
      | checkouts[*].env            | ["dev", "test"] |
      | checkouts[0].runs[0].target | task.wait       |
      | checkouts[1].runs           | []              |

  Scenario: ps --watch prints again when something changes
    When I start `ps --watch` in the background
    And the background command prints "down"
    And I have run `up`
    Then the background command prints "http://shop."
    When I send SIGINT to the background command
    And the background command ends
    Then the exit code is 130
