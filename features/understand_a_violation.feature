@isolation @needs-strace
Feature: Understand a violation
  The report tells a fixed port from a random one and a lock from a plain folder. It points to the likeliest lines, and
  its advice fits the case.

  Background:
    Given the declaration has `"ports": { "api": {{base api}} }, "isolation": { "envs": ["dev"], "slots": [8, 9] }`
    And a file "listen.cjs" with:
      """
      for (const port of process.argv.slice(2))
        require("net").createServer().on("error", () => {}).listen(port, "127.0.0.1").unref();
      """

  Scenario: The lines of code that have an address come before the files that only describe it
    Given a stranger listens on port {{base other}}
    And I have run the shell script:
      """
      mkdir -p .github/workflows .nixfied lib
      for file in .env.example .github/workflows/ci.yml .nixfied/declaration.schema docker-compose.dev.yml lib/{b,d,e}.sh; do
        echo "port {{base other}}" > $file
      done
      printf 'port\nsize {{base other}}\nport\n' > lib/a.sh
      echo "{{base other}} is the port" > lib/c.sh
      """
    And a task "task.ci" that runs `: <"/dev/tcp/127.0.0.1/$(cut -c6- lib/b.sh)"`
    When I run `test-isolation --json --observer strace`
    Then a shared-endpoint violation names "(see lib/b.sh:1, lib/c.sh:1, lib/d.sh:1)"
    Given a file "tools/db/dial.cjs" with "require('net').connect({{base other}}, '127.0.0.1').end();"
    And a task "task.ci" that runs `node tools/db/dial.cjs`
    When I run `test-isolation --json --observer strace`
    Then a shared-endpoint violation names "(see tools/db/dial.cjs:1)"

  Scenario: Each server that the cells share is one fault, and none is also listed as not observed
    Given I start the shell command `exec node -e 'for (const port of [{{base other}}, {{base more}}, {{port api}}]) net.createServer((socket) => socket.end()).listen(port, "127.0.0.1", () => console.log(port))'` in the background
    And the background command prints "{{base other}}", "{{base more}}" and "{{port api}}"
    And a task "task.ci" that runs `for port in {{base other}} {{base more}} {{port api}}; do : </dev/tcp/127.0.0.1/$port; done`
    When I run `test-isolation --json --observer strace`
    Then the JSON has:
      | violations[*].port | [{{port api}}, {{port api}}, {{base other}}, {{base more}}, {{base other}}, {{base more}}] |
    And stderr contains "3 faults"
    And the output does not contain "nothing listened"

  Scenario Outline: In the <mode> mode, the advice on a usual port names the mode that would help
    Given a task "task.ci" that runs `(: </dev/tcp/127.0.0.1/{{base api}}) || true`
    When I run `test-isolation --json --observer strace --network <mode>`
    Then a foreign-connection violation names "$API_PORT", "and set \"slots\": { \"network\": \"<better>\" }"

    Examples:
      | mode   | better  |
      | shared | auto    |
      | routed | private |

  Scenario Outline: A socket file that is named after a planned port is reported once, in the <mode> mode
    Given I start the shell command `exec node -e 'for (const port of [{{port api}}, {{base other}}]) net.createServer((socket) => socket.end()).listen("{{tmp}}/.s.PGSQL." + port, () => console.log(port))'` in the background
    And the background command prints "{{port api}}" and "{{base other}}"
    And a task "task.ci" that runs `node -e 'for (const port of [{{port api}}, {{base other}}]) net.connect("{{tmp}}/.s.PGSQL." + port).resume()'`
    When I run `test-isolation --json --observer strace --network <mode>`
    Then the JSON has:
      | violations[*].kind | ["foreign-connection", "foreign-connection", "shared-endpoint", "shared-endpoint"] |
    And a shared-endpoint violation names ".s.PGSQL.{{base other}}"

    Examples:
      | mode   |
      | shared |

    @needs-private-network
    Examples:
      | mode    |
      | private |

  Scenario: A cell that dials another's port, or has that number for UDP, does not hold that port
    Given a task "task.ci" that runs:
      """
      if [ "$NIX_ENV" = 8 ]; then exit; fi
      (: </dev/tcp/127.0.0.1/{{port api dev 8}}) || true
      node -e 'dgram.createSocket("udp4").bind({{port api dev 8}}, "127.0.0.1", process.exit)'
      """
    When I run `test-isolation --json --observer strace`
    Then the kinds of violation are "foreign-connection" and "unplanned-listener"
    And an unplanned-listener violation names "listened on UDP port {{port api dev 8}}"
    And the JSON has:
      | violations[kind=foreign-connection].actor   | unit "task.ci" |
      | violations[kind=foreign-connection].program | /^bash/        |

  Scenario: Each port that is counted from the slot's number is one fault
    Given a task "task.ci" that runs `node listen.cjs $(({{base other}} + NIX_ENV)) $(({{base more}} + NIX_ENV))`
    When I run `test-isolation --json --observer strace`
    Then stderr contains "2 faults"

  Scenario: A port is fixed if it is the same in most of the cells in which its unit listens at all
    Given a workflow "workflow.ci" with the units:
      | unit   | command                                                |
      | fixed  | [ $NIX_ENV -gt 7 ] \|\| node listen.cjs {{base other}} |
      | random | node listen.cjs $(({{base more}} + NIX_ENV * 7 % 10))  |
    When I run `test-isolation --json --observer strace --slots 6,7,8,9`
    Then the kinds of violation are "unplanned-listener"
    And the JSON has:
      | violations[*].slot | [6, 7] |

  Scenario: A port that was refused is reported as tried, and is not listed as one on which nothing listened
    Given a stranger listens on port {{base other}}
    And a task "task.ci" that runs `node listen.cjs {{base other}} {{base more}}; (: </dev/tcp/127.0.0.1/{{base more}}) || true`
    When I run `test-isolation --json --observer strace`
    Then the kinds of violation are "unplanned-listener"
    And an unplanned-listener violation names "tried to listen on port {{base other}}"
    And the output does not contain "nothing listened"

  Scenario: One unit's or program's random ports do not excuse another's fixed port
    Given a workflow "workflow.ci" with the units:
      | unit  | command                                              |
      | eight | [ $NIX_ENV = 9 ] \|\| node listen.cjs {{base other}} |
      | nine  | [ $NIX_ENV = 8 ] \|\| bash nine.sh {{base more}}     |
    And a file "nine.sh" with "node listen.cjs $1; node scan.cjs $(seq $(($1 + 1)) $(($1 + 8)))"
    And a file "scan.cjs" with "require('./listen.cjs');"
    When I run `test-isolation --json --observer strace`
    Then the JSON has:
      | violations[*].port | [{{base other}}, {{base more}}] |

  Scenario: Ports that differ between cells are no violation, unless they are another slot's
    Given a task "task.ci" that runs `node listen.cjs $(({{base other}} + NIX_ENV * 7 % 10)) $(({{port api}} + NIX_ENV * 7 % 10))`
    When I run `test-isolation --json --observer strace`
    Then the JSON has:
      | violations[*].port | [{{port api dev 6}}, {{port api dev 3}}] |

  Scenario: A port that only half of the cells have in common counts once the project's files mention it
    Given the variable BASE is "{{base other}}"
    And a task "task.ci" that runs `node listen.cjs $((BASE + (NIX_ENV < 8 ? 0 : NIX_ENV * 7 % 10)))`
    And the task "task.ci" has `"passThroughEnv": ["BASE"]`
    When I run `test-isolation --json --observer strace --slots 6,7,8,9`
    Then there is no violation
    Given I have run the shell command `echo "ports: $BASE, $((BASE + 6))" > settings.yml`
    When I run `test-isolation --json --observer strace --slots 6,7,8,9`
    Then the JSON has:
      | violations[*].slot | [6, 7] |

  Scenario Outline: Sampling reports a refused port in the system's own range only if another cell holds it
    Given a service "api" that runs `exec node spare.cjs "{{tmp}}/$NIX_ENV"`
    And a file "spare.cjs" with:
      """
      const spare = require("net").createServer().listen(0, "127.0.0.1", () => {
        require("fs").writeFileSync(process.argv[2], String(spare.address().port));
        require("net").createServer((socket) => socket.end()).listen(process.env.PORT, "127.0.0.1");
      });
      """
    And a task "task.ci" that runs:
      """
      mark "in-$NIX_ENV"; await in-8 in-9
      [ "$NIX_ENV" = 8 ] || node -e 'net.createServer().listen(process.argv[1], "127.0.0.1")' "$(cat {{tmp}}/<holder>)"
      """
    And the task "task.ci" requires "api"
    When I run `test-isolation --json --observer sampling`
    Then the JSON has:
      | violations[*].kind | <kinds> |

    Examples:
      | holder | kinds                                 |
      | 8      | ["unplanned-listener", "cell-failed"] |
      | 9      | ["cell-failed"]                       |

  @needs-perl
  Scenario: A System V key is fixed if it is the same in most of the cells in which its unit uses one at all
    Given a file "share.pl" with:
      """
      # Makes new memory only, with IPC_CREAT and IPC_EXCL, and removes it again.
      my $id = shmget($ARGV[0], 64, 03600);
      shmctl($id, 0, 0) if defined $id;
      """
    And a workflow "workflow.ci" with the units:
      | unit    | command                                                        |
      | fixed   | [ $NIX_ENV -gt 7 ] \|\| perl share.pl {{base other}}           |
      | derived | perl share.pl $(({{base more}} + (NIX_ENV < 8 ? 0 : NIX_ENV))) |
    When I run `test-isolation --json --observer strace --slots 6,7,8,9`
    Then the kinds of violation are "shared-resource"
    And a shared-resource violation names "\"fixed\"", "the System V key"
    And the JSON has:
      | violations[*].slot | [6, 7] |

  Scenario: The advice on shared files lists up to three, and else their folders
    Given I have run the shell command `mkdir {{tmp}}/few {{tmp}}/many {{tmp}}/more`
    And a task "task.ci" that runs `for name in c a b; do echo > {{tmp}}/few/$name; done; touch {{tmp}}/{more,many}/{one,two}`
    When I run `test-isolation --json --observer strace`
    Then a shared-write violation names "bash", "\"paths\": [\"{{tmp}}/few/a\", \"{{tmp}}/few/b\", \"{{tmp}}/few/c\"]"
    And a shared-write violation names "touch", "\"paths\": [\"{{tmp}}/many\", \"{{tmp}}/more\"]"

  Scenario: A new folder is a lock only by its own name, and one that was there is no change
    Given I have run the shell command `mkdir -p src {{tmp}}/old.lock`
    And a task "task.ci" that runs `for name in {{tmp}}/{build.lock,mutex-1,locksmith,plain,old.lock,old.lock/out} {{project}}/src; do mkdir $name || true; done`
    When I run `test-isolation --json --observer strace`
    Then the kinds of violation are "shared-resource"
    And the JSON has:
      | violations[*].paths | [["{{tmp}}/build.lock"], ["{{tmp}}/mutex-1"], ["{{tmp}}/build.lock"], ["{{tmp}}/mutex-1"]] |

  Scenario: A database that is locked and written is a shared write, and a lock file beside it is a shared resource
    Given a task "task.ci" that runs `for name in app.sqlite-wal app.db.lock; do { flock 3; echo >&3; } 3>>{{tmp}}/$name; done`
    When I run `test-isolation --json --observer strace`
    Then a shared-write violation names "{{tmp}}/app.sqlite-wal"
    And a shared-resource violation names "{{tmp}}/app.db.lock"
    And the JSON has:
      | violations.length | 4 |

  Scenario: Each unit that reads the original checkout gets a warning
    Given a workflow "workflow.ci" with the units:
      | unit | command                    |
      | one  | cat {{project}}/listen.cjs |
      | two  | cat {{project}}/listen.cjs |
    When I run `test-isolation --json --observer strace`
    Then a WARN line names "\"one\"" and "in the original checkout"
    And a WARN line names "\"two\"" and "in the original checkout"

  @needs-private-network
  Scenario: A private network keeps abstract sockets apart, and no other mode is advised
    Given a task "task.ci" that runs:
      """
      node -e 'net.createServer().listen("\0app", process.exit)'
      (: </dev/tcp/127.0.0.1/{{base api}}) || true
      """
    When I run `test-isolation --json --observer strace --network private`
    Then there is no violation
    And the JSON has:
      | contained[*].kind | ["foreign-connection", "shared-write"] |

  Scenario Outline: The report lists what <observer> cannot see
    Given a task "task.ci" that runs `true`
    When I run `test-isolation --json --observer <observer> --slots 9`
    Then stdout contains "only read", "UDP datagrams", "running daemons" and <unseen>
    When I run `runs --json`
    Then stdout contains "\"target\": \"test-isolation\""

    Examples:
      | observer | unseen                                                                                             |
      | strace   | "io_uring"                                                                                         |
      | sampling | "brief connections", "System V semaphores", "the system assigns", "reads of the original checkout" |
