@services @needs-linux
Feature: One supervisor keeps a slot's services
  `tell` sends each of its arguments as a line to a socket, and prints the answers.

  Background:
    Given the services:
      | service | needs |
      | db      |       |
      | api     | db    |
      | mail    |       |
    And a file "{{tmp}}/tell.cjs" with:
      """
      const [path, ...lines] = process.argv.slice(2);
      process.chdir(require("path").dirname(path));
      const socket = require("net").connect(require("path").basename(path));
      socket.end(lines.map((line) => `${line}\n`).join("")).pipe(process.stdout);
      """
    And a file "{{tmp}}/tools.sh" with:
      """
      tell() { node {{tmp}}/tell.cjs "$@"; }
      supervisor() { nixfied svc "$1" status --json | sed -n 's/.*"keeperPid": *\([0-9]*\).*/\1/p'; }
      """

  Scenario: Services share one process and one guardian, which end with the last of them
    Given I have run the shell command `nixfied svc api start; nixfied svc mail start; NIX_ENV=1 nixfied svc mail start`
    When I run the shell script:
      """
      . {{tmp}}/tools.sh; pid=$(supervisor api)
      test $(supervisor db) = $pid; test $(supervisor mail) = $pid; test $(NIX_ENV=1 supervisor mail) != $pid
      for child in $(cat /proc/$pid/task/*/children); do cat /proc/$child/cmdline; echo; done | grep -ac nixfied-guardian
      nixfied svc db stop >&2; test $(supervisor mail) = $pid
      nixfied slots stop 1 >&2; nixfied svc mail stop >&2
      """
    Then stdout is "1"
    And nothing is left running
    And the shell command `test -z "$(ls {{state}}/v1/projects/*/supervisors)"` succeeds

  @needs-private-network
  Scenario: The same process holds the private network
    Given I have run `NIXFIED_NETWORK=private svc api start`
    When I run the shell command `. {{tmp}}/tools.sh; pid=$(supervisor api); ls -l /tmp/nixfied-$UID | grep -c "network-.*lock -> $pid:"`
    Then stdout is "1"

  Scenario Outline: A bad message gets an error and harms nothing, in <mode> mode
    Given the variable NIXFIED_NETWORK is "<mode>"
    And I have run `svc api start`
    When I run the shell script:
      """
      . {{tmp}}/tools.sh; pid=$(supervisor api)
      port=$(ls -l /tmp/nixfied-$UID 2> /dev/null | sed -n "s|.* \(network-.*\)\.lock -> $pid:.*|/tmp/nixfied-$UID/\1.sock|p" || true)
      relay=$(ls /tmp/nixfied-$UID/relay-*-{{base api}}.sock 2> /dev/null || true)
      for socket in {{state}}/v1/projects/*/{checkouts/*/slots/*/services/api,supervisors}/*.sock $port $relay; do
        tell $socket '' 'no JSON' null '[]' '{}' '{"op":"dance"}' '{"op":"constructor"}' '{"op":["pin"]}' '{"op":"hold"}' \
          '{"op":"stop"}' '{"op":"restart","spec":{},"wipe":true}' '{"op":"start"}' '{"op":"join","point":"/x","request":7}' \
          '{"op":"update","claims":[1]}' | grep -c refusal
      done | xargs
      test $(supervisor api) = $pid
      """
    Then stdout is "<refusals>"
    When I run `health --service api`
    Then the exit code is 0
    And the service "api" was started once

    Examples:
      | mode   | refusals |
      | shared | 14 14    |
      | routed | 14 14 14 |

    @needs-private-network
    Examples:
      | mode    | refusals |
      | private | 14 14 14 |

  Scenario: If it is killed, all its services go, and each says why
    Given I have run the shell command `nixfied svc api start; nixfied svc mail start`
    When I have run the shell command `. {{tmp}}/tools.sh; kill -KILL $(supervisor api)`
    Then nothing is left running
    When I run `health --json`
    Then the JSON has:
      | services[name=db].detail   | /the process that kept it was killed/ |
      | services[name=mail].detail | /the process that kept it was killed/ |
    And the shell command `test -z "$(ls {{state}}/v1/projects/*/supervisors)"` succeeds

  Scenario: SIGTERM stops its services in good order
    Given I have run `svc api start`
    When I have run the shell command `. {{tmp}}/tools.sh; kill -TERM $(supervisor api)`
    Then nothing is left running
    When I run `health --service api`
    Then the output contains "not running"

  Scenario Outline: A service ends when <what>
    Given I have run `svc api start`
    When I have run the shell command `<command>`
    Then nothing is left running

    Examples:
      | what                            | command                                              |
      | the state folder is moved away  | mv {{state}} {{tmp}}/moved                           |
      | its slot's folder is moved away | mv {{state}}/v1/projects/*/checkouts/*/slots {{tmp}} |

  Scenario: A service that a task started goes even if the run and its guardian are killed together
    Given a task "task.up" that runs `svc mail start; mark up $PPID`
    And a task "task.wait" that runs `mark waiting; await go`
    And the task "task.wait" has `"needs": ["task.up"]`
    When I start `wait` in the background
    And I wait for the mark "waiting"
    And I have run the shell command `kill -KILL $(cat /proc/{{pid up}}/task/*/children) {{pid up}}`
    And I set the mark "go"
    Then nothing is left running

  Scenario: A crash is told to the run, and is kept in the helpers' log
    Given a file "{{tmp}}/crash.cjs" with:
      """
      if (process.argv[2] === "supervisor") process.on("SIGUSR2", () => { throw new Error("planted fault"); });
      """
    And the service "mail" has `"sources": { "host": {}, "other": { "external": { "urlEnv": "NODE_OPTIONS" } } }, "defaultSource": "host"`
    And the variable NODE_OPTIONS is "--require {{tmp}}/crash.cjs"
    And a task "task.wait" that runs `mark waiting; await never`
    And the task "task.wait" requires "mail"
    When I start `wait` in the background
    And I wait for the mark "waiting"
    And I have run the shell command `. {{tmp}}/tools.sh; kill -USR2 $(supervisor mail)`
    And the background command ends
    Then the exit code is 1
    And an ERROR line names "mail", "crashed", "planted fault" and "helpers.log"
    And the file "{{state}}/v1/helpers.log" contains "crash.cjs"
    And nothing is left running

  Scenario: NIXFIED_DEBUG shows what the command and a helper that is already running do, and no secret
    Given the declaration has `"env": { "TOKEN": "very-secret" }`
    And a task "task.get" that runs `get $API_PORT # very-secret`
    And the task "task.get" requires "api"
    And I have run `svc mail start`
    When I run `NIXFIED_DEBUG=1 get`
    Then stdout is "hello from api"
    And stderr matches `DEBUG: \S+ nixfied\[\d+\] started task.get as pid \d+`
    And stderr matches `DEBUG: \S+ supervisor\[\d+\] service api: started, so it is ready`
    And stderr does not contain "very-secret"
    When I run `get`
    Then stderr does not contain "DEBUG"
