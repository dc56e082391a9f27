@slots
Feature: Name a checkout
  Each checkout has a name, and with it an address for a browser. Cookies are kept by host name, so they stay apart.

  Background:
    Given a service "web"
    And the declaration has `"slots": { "default": "auto" }`
    And the project is a git repository

  Scenario: The address has the checkout's name, and tasks and shells get it too
    Given a task "task.show" that runs `echo "$WEB_PUBLIC_URL"`
    When I run `url`
    Then stdout is "http://project.spec.localhost:{{port web}}"
    And an INFO line names "web" and "not up"
    When I run `show`
    Then stdout is "http://project.spec.localhost:{{port web}}"
    When I run `env`
    Then stdout contains "WEB_PUBLIC_URL" and "http://project.spec.localhost:{{port web}}"
    When I have run `svc web start`
    And I run `url web --json`
    Then the JSON has:
      | service | web                                        |
      | url     | http://project.spec.localhost:{{port web}} |
      | isUp    | true                                       |

  Scenario Outline: Any folder gives a name that is fit for DNS: <case>
    When I run the shell script:
      """
      folder={{tmp}}/<folder>
      git worktree add -q --detach "$folder"
      cd "$folder"; nixfied url
      """
    Then stdout matches `^http://<name>\.spec\.localhost:\d+\n$`

    Examples:
      | case              | folder                       | name            |
      | quotes and spaces | "it's \\"My\\" work_2.0 "    | it-s-my-work-2-0 |
      | accents           | Größe-Änderung               | gro-e-anderung  |
      | no Latin letter   | 機能                         | checkout        |
      | 200 characters    | $(printf 'a%.0s' $(seq 200)) | a{63}           |

  Scenario: A name is unique, and stays when its checkout moves or its twin goes
    Given I have run the shell script:
      """
      git worktree add -q --detach {{tmp}}/one/shop; git worktree add -q --detach {{tmp}}/two/shop
      nixfied url --project {{tmp}}/one/shop; nixfied url --project {{tmp}}/two/shop
      git worktree remove {{tmp}}/one/shop; git worktree move {{tmp}}/two/shop {{tmp}}/renamed
      """
    When I run `url --project {{tmp}}/renamed`
    Then stdout matches `^http://shop-2\.spec\.localhost:`

  Scenario: Checkouts that start at the same moment get different names
    When I run the shell script:
      """
      for n in 1 2 3 4; do git worktree add -q --detach {{tmp}}/$n/shop; done
      for n in 1 2 3 4; do nixfied url --project {{tmp}}/$n/shop & done | cut -d. -f1 | sort
      """
    Then stdout is:
      """
      http://shop
      http://shop-2
      http://shop-3
      http://shop-4
      """

  Scenario: The application is the service in front, and among equals none is guessed
    Given a service "shop"
    And a service "admin"
    And the service "web" has `"enable": false`
    When I run `url`
    Then the exit code is 2
    And an ERROR line names "shop" and "admin"
    Given the service "shop" has `"needs": ["admin"]`
    When I run `url`
    Then stdout is "http://project.spec.localhost:{{port shop}}"

  Scenario: A service that serves no pages has no address
    Given the preset service "redis"
    When I run `url redis`
    Then the exit code is 2
    And an ERROR line names "redis" and "web"
    When I run `url wbe`
    Then the exit code is 2
    And an ERROR line names "wbe" and "web"

  Scenario: A project that already has such a variable keeps its value, until it serves callers from outside
    Given a file ".env" with "WEB_PUBLIC_URL=https://tunnel.example"
    And a task "task.show" that runs `echo "$WEB_PUBLIC_URL"`
    When I run `show`
    Then stdout is "https://tunnel.example"
    Given the declaration has `"slots": { "outside": true }`
    When I run `show`
    Then stdout is "http://project.spec.localhost:{{port web}}"

  Scenario: A project's own command keeps its name, and ours has another
    Given a task "task.url" that runs `echo mine`
    When I run `url`
    Then stdout is "mine"
    When I run `framework::url`
    Then stdout is "http://project.spec.localhost:{{port web}}"

  @needs-private-network
  Scenario: Inside a private network, the name resolves for every program
    Given the declaration has `"slots": { "network": "private" }`
    And a task "task.ci" that runs `node -e 'fetch(process.env.WEB_PUBLIC_URL).then((answer) => answer.text()).then(console.log)'`
    And the task "task.ci" requires "web"
    When I run `ci`
    Then stdout contains "hello from web"
