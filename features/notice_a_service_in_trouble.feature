@services
Feature: Hear of a service that is not as declared

  Scenario Outline: A reloader whose worker is dead is unhealthy, until up restarts it (<mode>)
    Given the variable NIXFIED_NETWORK is "<mode>"
    And a service "web" that runs `serve worker & exec sleep 600`
    And I have run `up`
    When I send SIGKILL to the process "worker"
    And the process "worker" is gone
    And I run `svc web status --json`
    Then the exit code is 1
    And the JSON has:
      | status | unhealthy |
      | detail | /tcp/     |
    When I have run `ps --json`
    Then the JSON has:
      | checkouts[0].services[0].status | unhealthy |
    When I have run `up`
    Then a WARN line names "web" and "unhealthy"
    And the service "web" is up

    Examples:
      | mode   |
      | shared |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario: A stranger on the dead worker's port does not make the service healthy
    Given a service "web" that runs `serve worker & exec sleep 600`
    And I have run `up`
    And I send SIGKILL to the process "worker"
    And the process "worker" is gone
    And a stranger listens on port {{port web}}
    When I run `svc web status`
    Then the output contains "unhealthy" and "is held by"
    And the stranger saw no connection

  Scenario: With the endpoints http and hmr, PORT is the first, and messages name each
    Given a service "web" that runs `serve hot --port $HOT_PORT & exec serve web`
    And the declaration has `"ports": { "web": {{base web}}, "hot": {{base hot}} }`
    And the service "web" has `"ports": { "hmr": "hot", "http": "web" }`
    When I have run `up`
    Then an OK line names "port {{port web}} (http), port {{port hot}} (hmr)"
    And stdout matches `hmr={{port hot}} .*http://\S+:{{port web}}`
    And a GET of "http://127.0.0.1:{{port web}}" gives 200 with "hello from web"
    When I have run `svc web status`
    Then an OK line names "port {{port web}} (http)" and "port {{port hot}} (hmr)"

  Scenario Outline: <command> warns of a fixed port that is not declared, but not of a random one (<mode>)
    Given the variable NIXFIED_NETWORK is "<mode>"
    And a service "web" that runs `serve hot --port {{base hot}} & await hot; exec serve web`
    And a service "api" that runs `serve any --port 0 & await any; exec serve api`
    When I start `<command>` in the background
    Then the background command prints "WARN: service \"web\" listens on port {{base hot}}" and "services.web.ports"
    When I have run `up`
    Then the output does not contain "service \"api\" listens"

    Examples:
      | command | mode   |
      | up      | shared |
      | dev     | shared |

    @needs-linux
    Examples:
      | command | mode   |
      | up      | routed |

    @needs-private-network
    Examples:
      | command | mode    |
      | up      | private |
      | dev     | private |
