@uncounted @isolation @needs-namespaces @own-templates
Feature: Find the leak in each leaky fixture
  `fixtures/leaky` holds one project for each kind of leak, written as real projects write it. Each is tried under both
  observers, though under sampling only in the full suite.

  Scenario Outline: A test expects slot 0's port, under <observer>
    Given the fixture "leaky/cell-failed"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then the kinds of violation are "cell-failed"
    And a cell-failed violation in slot 9 names "task.ci" and "exit code 1"

    @needs-full-suite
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

    @needs-full-suite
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

    @needs-full-suite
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

    @needs-full-suite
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

    @needs-full-suite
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

    @needs-full-suite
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

    @needs-full-suite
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

    @needs-full-suite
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

    @needs-full-suite
    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |

  @needs-strace
  Scenario: A preset's default port is a shared endpoint while nothing listens there, also if its base port differs
    Given a task "task.ci" that runs `(exec 3<>/dev/tcp/127.0.0.1/9200) || true`
    When I run `test-isolation --json --observer strace --envs dev --slots 8,9` with a network and a temporary folder of its own
    Then the kinds of violation are "shared-endpoint"
    And a shared-endpoint violation names "127.0.0.1:9200" and "opensearch"

  @needs-strace
  Scenario: The advice names real ports: a free base below a high one, a preset's usual port, and an engine's
    Given the declaration has `"ports": { "api": 65000, "cache": 7000 }, "services": { "cache": { "preset": "redis" } }`
    And a task "task.ci" that runs:
      """
      if [ "$NIX_ENV" = 9 ]; then node -e 'net.createServer().listen(65018, "127.0.0.1", process.exit)'; fi
      for port in 6379 2375; do (: </dev/tcp/127.0.0.1/$port) || true; done
      """
    When I run `test-isolation --json --observer strace --envs dev --slots 8,9` with a network and a temporary folder of its own
    Then a foreign-listener violation names "\"ports\": { \"api\": 64900 }"
    And a foreign-connection violation names "set \"usualPorts\": { \"cache\": [6379] }, \"slots\": { \"network\": \"auto\" }"
    And a WARN line names "container engine" and "\"ports\": [2375]"
    And the JSON has:
      | violations[kind=foreign-listener].places | (absent) |

  Scenario Outline: <fixture> is a <kind>, under <observer>
    Given the fixture "leaky/<fixture>"
    When I run `test-isolation --json --observer <observer> --network <network>` with a network and a temporary folder of its own
    Then the kinds of violation are "<kind>"
    And a <kind> violation in slot 8 names "<program>", "<thing>" and "<place>"

    @needs-full-suite @needs-python @needs-perl @needs-make @needs-redis
    Examples:
      | fixture           | observer | network | kind               | program           | thing           | place         |
      | undeclared-server | sampling | shared  | shared-endpoint    | worker.py         | 127.0.0.1:6379  | worker.py:4   |
      | ignored-dotenv    | sampling | shared  | shared-endpoint    | node migrate.mjs  | 127.0.0.1:6379  | .env:1        |
      | shared-socket     | sampling | private | shared-endpoint    | perl worker.pl    | /tmp/queue.sock | worker.pl:5   |
      | lock-file         | sampling | shared  | shared-resource    | flock             | /tmp/build.lock | Makefile:3    |
      | system-v-key      | sampling | shared  | shared-resource    | perl counter.pl   | 0x00005eed      | counter.pl:4  |
      | udp-port          | sampling | shared  | unplanned-listener | metrics.py        | UDP port 8125   | metrics.py:6  |

    @needs-python @needs-perl @needs-make @needs-redis @needs-strace
    Examples:
      | fixture           | observer | network | kind               | program           | thing           | place         |
      | undeclared-server | strace   | routed  | shared-endpoint    | worker.py         | 127.0.0.1:6379  | worker.py:4   |
      | ignored-dotenv    | strace   | shared  | shared-endpoint    | node migrate.mjs  | 127.0.0.1:6379  | .env:1        |
      | shared-socket     | strace   | private | shared-endpoint    | perl worker.pl    | /tmp/queue.sock | worker.pl:5   |
      | lock-file         | strace   | shared  | shared-resource    | flock             | /tmp/build.lock | Makefile:3    |
      | lock-folder       | strace   | shared  | shared-resource    | mkdir             | /tmp/deploying  | deploy.sh:2   |
      | system-v-key      | strace   | private | shared-resource    | perl counter.pl   | 0x00005eed      | counter.pl:4  |
      | udp-port          | strace   | shared  | unplanned-listener | metrics.py        | UDP port 8125   | metrics.py:6  |

  Scenario Outline: <fixture> is declared unseen, under <observer>
    Given the fixture "leaky/<fixture>"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then there is no violation
    And an INFO line names "not observed" and "<unseen>"

    Examples:
      | fixture      | observer | unseen                    |
      | lock-folder  | sampling | lock folders              |
      | written-once | sampling | that an earlier run wrote |

    @needs-strace
    Examples:
      | fixture      | observer | unseen                    |
      | written-once | strace   | who wrote /tmp/seed-token |

  @needs-full-suite @needs-chromium @needs-java @needs-python
  Scenario Outline: A browser, a JVM, Python, vitest, pnpm and git raise no alarm, under <observer>
    Given the fixture "clean/tools"
    And the project is a git repository
    And the variable PACKAGES is "{{repository}}/node_modules"
    When I run `test-isolation --json --observer <observer>` with a network and a temporary folder of its own
    Then there is no violation
    And there is no WARN line

    Examples:
      | observer |
      | sampling |

    @needs-strace
    Examples:
      | observer |
      | strace   |
