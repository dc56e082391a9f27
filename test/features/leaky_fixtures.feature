@uncounted @isolation @needs-namespaces @own-caches
Feature: Find the leak in each leaky fixture
  `fixtures/leaky` holds one project for each kind of violation, with a leak as real projects write it.

  Scenario Outline: A test expects slot 0's port, under <observer>
    Given the fixture "leaky/cell-failed"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "cell-failed"
    And a cell-failed violation in slot 9 names "task.ci" and "exit code 1"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario Outline: Live reload takes the next port, under <observer>
    Given the fixture "leaky/foreign-listener"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "foreign-listener" and "unplanned-listener"
    And a foreign-listener violation in slot 8 names "3018", "dev-7", "service \"reload\"" and "node reload.mjs"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario Outline: A fixed debug port, under <observer>
    Given the fixture "leaky/unplanned-listener"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "unplanned-listener"
    And an unplanned-listener violation names "service \"api\"", "node server.mjs", "9229" and "_PORT"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  @needs-postgres
  Scenario Outline: A client falls back to localhost:5432, under <observer>
    Given the fixture "leaky/foreign-connection"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "foreign-connection"
    And a foreign-connection violation in slot 8 names "task.ci", "psql", ":5432" and "$POSTGRES_PORT"
    And a foreign-connection violation in slot 9 names "task.ci", "psql", ":5432" and "$POSTGRES_PORT"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario Outline: A log with a fixed name in /tmp, under <observer>
    Given the fixture "leaky/shared-write"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "shared-write"
    And a shared-write violation in slot 8 names "service \"worker\"", "node worker.mjs", "/tmp/worker.log" and "$TMPDIR"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario Outline: An absolute path from the declaration, under <observer>
    Given the fixture "leaky/source-mutation"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "source-mutation"
    And a source-mutation violation names "task.ci", "{{project}}/version.txt" and "$NIXFIED_PROJECT_ROOT"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  @needs-postgres
  Scenario Outline: A dump of the seeded database in the user's cache, under <observer>
    Given the fixture "leaky/data-leak"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "data-leak"
    And a data-leak violation names "service \"postgres\"" and "stored in cell dev-"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  Scenario Outline: A build leaves its watcher, under <observer>
    Given the fixture "leaky/leaked-process"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "leaked-process"
    And a leaked-process violation in slot 8 names "task.ci" and "node build.mjs"

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  @needs-postgres @needs-redis @needs-nginx
  Scenario Outline: The clean fixture has none, under <observer>
    Given the fixture "clean"
    When I run `test-isolation --json --envs dev --slots 8,9 --observer <observer>` with a network and a temporary folder of its own
    Then there is no violation
    And there is no WARN line

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |
