@stopping
Feature: Work the same on Linux and on macOS
  macOS hides the variables of its own programs, such as bash, curl and sleep, and of any process that has set its title.
  Its named pipes hold 8 KiB. A user should notice neither.

  Rule: Output has no limit on its size

    Scenario: A task prints a megabyte in one write, on each stream
      Given a task "task.flood" that runs `node -e 'for (const to of [1, 2]) fs.writeFileSync(to, "x".repeat(1e6))'`
      When I run the shell command `nixfied flood 2>&1 | tr -cd x | wc -c`
      Then stdout matches `^ *2000\d{3}$`

    Scenario: A service prints a megabyte before it listens
      Given a service "api" that runs `node -e 'fs.writeFileSync(1, "filler\n".repeat(150000) + "the end\n")'; exec serve api`
      When I run `svc api start`
      Then the exit code is 0
      And I run `logs api` until it prints "the end"

  @needs-curl
  Rule: A caller is known though its variables are hidden

    Background:
      Given the variable NIXFIED_NETWORK is "routed"
      And a service "api" that runs `exec serve "api-$NIX_ENV"`
      And a file "dial" with "curl -sS --noproxy '*' http://127.0.0.1:{{base api}}/"
      And a file "titled.cjs" with:
        """
        process.title = "worker";
        require("http").get("http://127.0.0.1:{{base api}}/", { agent: false }, (answer) => answer.pipe(process.stdout));
        """

    Scenario Outline: <caller> reaches its own slot's server
      Given a task "task.ci" that runs `<command>`
      And the task "task.ci" requires "api"
      And I have run `NIX_ENV=2 svc api start`
      When I run `NIX_ENV=1 ci`
      Then stdout is "hello from api-1"

      Examples:
        | caller                            | command                                                                                        |
        | curl                              | . ./dial                                                                                       |
        | A Node that has set its title     | node titled.cjs                                                                                |
        | An orphan in the task's group     | (sh -c 'await go; . ./dial; mark done' &); mark go; await done                                 |
        | A child in a session of its own   | node -e 'child_process.spawn("sh", ["dial"], { detached: true, stdio: "inherit" })'            |
        | An orphan in a group of its own   | bash -mc 'sh -c "await go; . ./dial; mark done" &' 2> /dev/null; mark go; await done           |

    Scenario: A service, its probe and its op reach their own slot's server
      Given a service "web" that runs `sh dial > "$STATE_DIR/seen"; exec serve web`
      And the service "web" has `"needs": ["api"], "ops": { "ask": { "command": "sh dial; cat $STATE_DIR/seen" } }`
      And the service "web" has `"probes": { "health": [{ "kind": "tcp" }, { "kind": "exec", "command": "sh dial", "timeoutSec": 600 }] }`
      And I have run `NIX_ENV=1 svc web start`
      And I have run `NIX_ENV=1 health`
      When I run `NIX_ENV=1 svc web ask`
      Then stdout matches `^(hello from api-1\n){2}$`

    @needs-terminal
    Scenario: A task on a terminal reaches its own slot's server
      Given a task "task.ci" that runs `sh dial; node titled.cjs`
      And the task "task.ci" requires "api"
      When I start `NIX_ENV=1 ci` on a terminal
      And the background command ends
      Then the output matches `hello from api-1\s+hello from api-1`

  Rule: A file that two cells hold open is found

    Scenario Outline: <holder> holds it
      Given the declaration has `"ports": { "api": {{base api}} }, "isolation": { "envs": ["dev"], "slots": [8, 9] }`
      And a file "hold" with:
        """
        exec 3>> "{{tmp}}/shared café.log"
        mark "in-$NIX_ENV"; await in-8 in-9
        # A call to slot 0's port is answered only after a sample.
        node -e 'net.connect({{port api}}, "127.0.0.1").on("error", () => {}).resume()' 3>&-
        mark "seen-$NIX_ENV"; await seen-8 seen-9
        """
      And a task "task.ci" that runs `<command>`
      When I run `test-isolation --json --observer sampling`
      Then a shared-write violation names "task.ci" and "{{tmp}}/shared café.log"

      Examples:
        | holder            | command                                                           |
        | The task's bash   | . ./hold                                                          |
        | An orphaned shell | (sh -c '. ./hold; mark "done-$NIX_ENV"' &); await "done-$NIX_ENV" |

  Rule: What a task leaves running is stopped

    @needs-terminal
    Scenario Outline: A task on a terminal leaves <what>
      Given a task "task.leak" that runs `trap '' HUP; <command>`
      When I open a shell on a terminal
      And I type "<words>; mark ended; await seen; exit"
      And I wait for the marks "child" and "ended"
      Then the process "child" is gone
      And I set the mark "seen"
      And the background command ends

      Examples:
        | what                         | words                      | command                                                                                                |
        | a background job             | nixfied leak               | sleep 47 & mark child $!                                                                               |
        | one, with a script around it | sh -c 'nixfied leak; true' | (sleep 47 & mark child $!)                                                                             |
        | a child of Node              | nixfied leak               | mark child $(node -p 'c = child_process.spawn("sleep", ["47"], { stdio: "ignore" }); c.unref(); c.pid') |

    @needs-terminal
    Scenario: Another program's process in the same group is left alone
      Given a task "task.leak" that runs `sleep 47 & mark child $!; await other`
      And a file "both" with "(await child; sleep 600 & mark other $!) & nixfied leak"
      When I open a shell on a terminal
      And I type "sh both; mark ended; await seen; exit"
      And I wait for the mark "ended"
      Then the process "child" is gone
      And the process "other" is still running
      And I send SIGKILL to the process "other"
      And I set the mark "seen"
      And the background command ends

    Scenario: A task leaves a job in a group of its own
      Given a task "task.leak" that runs `bash -mc 'sleep 600 & mark child $!'`
      When I run `leak`
      Then the process "child" is gone

    Scenario: A probe that runs out of time goes with its children
      Given a service "api" that runs `exec serve api`
      And the service "api" has `"probes": { "ready": [{ "kind": "tcp" }], "health": [{ "kind": "exec", "command": "sleep 600 & mark child $!; wait", "timeoutSec": 1 }] }`
      And I have run `svc api start`
      When I run `health` until the mark "child" is set
      Then the process "child" is gone
