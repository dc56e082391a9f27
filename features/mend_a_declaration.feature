@declaration
Feature: Mend an invalid declaration
  An invalid declaration exits 2 before anything starts. Every fault is listed at once, with its file and key path.

  Scenario: Every fault is listed, with the name that was probably meant
    Given a file "nixfied.config.json" with:
      """
      {
        "project": { "id": "shop" },
        "tasks": {
          "task.build": { "command": "mark ran", "timeoutSecs": 5 },
          "task.test": { "command": "true", "needs": ["task.biuld"], "maxAttempts": "two" }
        }
      }
      """
    When I run `build`
    Then the exit code is 2
    And an ERROR line names "nixfied.config.json", "task.build.timeoutSecs" and "\"timeoutSec\""
    And an ERROR line names "nixfied.config.json", "task.test.needs", "task.biuld" and "task.build"
    And an ERROR line names "nixfied.config.json" and "task.test.maxAttempts"
    And stdout is empty
    And the mark "ran" is not set

  Scenario Outline: <fault>
    Given the declaration has `<declaration>`
    When I run `stateHash`
    Then the exit code is 2
    And an ERROR line names <names>

    Examples:
      | fault                           | declaration                                                                       | names                           |
      | A number that is not an integer | "ports": { "api": 3000.5 }                                                        | "ports.api" and "integer"       |
      | A task without a command        | "tasks": { "task.a": {} }                                                         | "task.a.command"                |
      | A unit of an unknown task       | "workflows": { "workflow.w": { "units": { "a": { "taskId": "task.gone" } } } }    | "taskId" and "task.gone"        |
      | An unknown service is required  | "tasks": { "task.a": { "command": ":", "requirements": { "services": ["db"] } } } | "requirements" and "db"         |
      | A misspelt preset               | "services": { "db": { "preset": "postgress" } }                                   | "db.preset" and "\"postgres\""  |
      | A misspelt setting of a preset  | "services": { "postgres": { "settings": { "extension": [] } } }                   | "settings" and "\"extensions\"" |
      | An unknown default source       | "services": { "redis": { "defaultSource": "docker" } }                            | "defaultSource" and "docker"    |
      | An unknown default environment  | "defaultEnv": "staging"                                                           | "defaultEnv" and "staging"      |
      | An unknown service is excluded  | "graph": { "excludedServices": ["search"] }                                       | "excludedServices" and "search" |

  Scenario: Cycles of units, tasks and services name their members
    Given a workflow "workflow.ci.full" with the units:
      | unit    | needs   |
      | chicken | egg     |
      | egg     | chicken |
    And the tasks:
      | task      | needs     |
      | task.ping | task.pong |
      | task.pong | task.ping |
    And the services:
      | service | needs |
      | front   | back  |
      | back    | front |
    When I run `ci`
    Then the exit code is 2
    And an ERROR line names "cycle", "chicken" and "egg"
    And an ERROR line names "cycle", "task.ping" and "task.pong"
    And an ERROR line names "cycle", "front" and "back"

  Scenario: A key given twice is a fault, not the last one silently
    Given a file "nixfied.config.json" with:
      """
      { "project": { "id": "shop" }, "tasks": { "task.a": { "command": "true" }, "task.a": { "command": "false" } } }
      """
    When I run `stateHash`
    Then the exit code is 2
    And an ERROR line names "task.a" and "twice"

  Scenario Outline: <fault> is reported by its place, without a stack trace
    Given a file "<file>" with:
      """
      // The next line is wrong.
      <text>
      """
    When I run `stateHash`
    Then the exit code is 2
    And an ERROR line names <names>

    Examples:
      | fault             | file                | text                           | names                                 |
      | Broken JSON       | nixfied.config.json | { "project": { "id" "shop" } } | "nixfied.config.json:2"               |
      | Broken TypeScript | nixfied.config.ts   | export default { project: ;    | "nixfied.config.ts:2"                 |
      | A thrown error    | nixfied.config.mjs  | throw new Error("no token");   | "nixfied.config.mjs:2" and "no token" |
      | A missing export  | nixfied.config.ts   | export const project = {};     | "nixfied.config.ts" and "default"     |

  Scenario: Two keys that would share a port in any slot are both named
    Given the declaration has `"ports": { "api": 3000, "web": 3025 }`
    When I run `ports`
    Then the exit code is 2
    And an ERROR line names "api" and "web"

  Scenario: Environments whose slots would overlap are refused
    Given the declaration has `"ports": { "api": 3000 }, "slots": { "max": 10 }`
    When I run `ports`
    Then the exit code is 2
    And an ERROR line names "api", "prod" and "dev"

  Scenario: The last slot's port may be 65535 and no more
    Given the declaration has `"ports": { "api": 65506 }`
    And I have run `ports`
    And the declaration has `"ports": { "api": 65507 }`
    When I run `ports`
    Then the exit code is 2
    And an ERROR line names "api" and "65535"

  Scenario: A dangling reference is found in every list, also after a sound item
    Given a file "nixfied.config.json" with:
      """
      {
        "project": { "id": "shop" },
        "slots": { "max": 4, "default": 5 },
        "isolation": { "envs": ["dev", "no-env"], "slots": [4, 5] },
        "services": { "db": { "command": ":" }, "api": { "command": ":", "needs": ["db", "no-need"], "after": ["task.a", "no-after"] } },
        "tasks": { "task.a": { "command": ":" }, "task.b": { "command": ":", "requirements": { "services": ["db", "no-server"] } } },
        "workflows": {
          "workflow.ci.a": { "default": true, "preRun": { "tasks": ["task.a", "no-pre"] }, "postRun": { "tasks": ["task.a", "no-post"] } },
          "workflow.ci.b": { "default": true, "units": {
            "a": { "taskId": "task.a" },
            "b": { "taskId": "task.a", "needs": ["a", "no-unit"], "requirements": { "services": ["db", "no-service"] } }
          } }
        }
      }
      """
    When I run `stateHash`
    Then the exit code is 2
    And an ERROR line names "slots.default" and "slots.max"
    And an ERROR line names "isolation.slots" and "slot 5"
    And an ERROR line names "isolation.envs" and "no-env"
    And an ERROR line names "api.needs" and "no-need"
    And an ERROR line names "api.after" and "no-after"
    And an ERROR line names "task.b.requirements" and "no-server"
    And an ERROR line names "preRun" and "no-pre"
    And an ERROR line names "postRun" and "no-post"
    And an ERROR line names "units.b.needs" and "no-unit"
    And an ERROR line names "units.b.requirements" and "no-service"
    And an ERROR line names "workflow.ci.a", "workflow.ci.b" and "default"
    And stderr does not contain "slot 4"

  Scenario: A service that could not work is refused, whatever is wrong with it
    Given a file "nixfied.config.json" with:
      """
      {
        "project": { "id": "shop" },
        "ports": { "one": 3000, "two": 4000, "myApi": 5000, "my-api": 6000 },
        "services": {
          "all": { "command": ":" },
          "bare": {},
          "both": { "preset": "redis", "command": ":" },
          "first": { "command": ":", "ports": { "a": "one", "b": "two" }, "probes": { "health": [{ "kind": "tcp" }] } },
          "second": { "command": ":", "ports": { "a": "one", "b": "no-key" }, "probes": { "ready": [{ "kind": "http", "endpoint": "no-end" }] } },
          "own": { "command": ":", "ops": { "stop": { "command": ":" } }, "settings": { "a": 1 }, "prepare": { "command": ":" } },
          "quiet": { "command": ":", "probes": { "ready": [{ "kind": "log", "pattern": "(" }], "health": [{ "kind": "http" }] } },
          "far": { "command": ":", "sources": {
            "a": { "external": { "host": "localhost" } }, "b": { "containerCommand": ["x"] }, "c": { "containerEnv": { "x": "y" } }, "d": { "embedded": true }
          } }
        }
      }
      """
    When I run `stateHash`
    Then the exit code is 2
    And an ERROR line names "services.all"
    And an ERROR line names "services.bare" and "command"
    And an ERROR line names "both.command" and "preset"
    And an ERROR line names "first.probes.health" and "endpoint"
    And an ERROR line names "second.ports.a" and "first"
    And an ERROR line names "second.ports.b" and "no-key"
    And an ERROR line names "second.probes.ready" and "no-end"
    And an ERROR line names "own.ops.stop"
    And an ERROR line names "own.settings"
    And an ERROR line names "own.prepare"
    And an ERROR line names "quiet.probes.ready" and "pattern"
    And an ERROR line names "quiet.probes.health" and "port"
    And an ERROR line names "far.sources.a.external" and "port"
    And an ERROR line names "far.sources.b" and "image"
    And an ERROR line names "far.sources.c" and "image"
    And an ERROR line names "far.sources.d.embedded"
    And an ERROR line names "myApi", "my-api" and "MY_API_PORT"

  Scenario: The stride decides whether two keys share a port
    Given the declaration has `"envs": { "dev": { "offset": 0 } }, "slots": { "max": 3, "stride": 100 }, "ports": { "api": 3000, "web": 3001 }`
    And I have run `ports`
    And the declaration has `"ports": { "web": 3300 }`
    When I run `ports`
    Then the exit code is 2
    And an ERROR line names "api", "web" and "3300"

  Scenario: A command may have 130,000 bytes and no more, and a workflow 100,000 units
    Given a file "nixfied.config.mjs" with:
      """
      const command = "echo long #".padEnd(Number(process.env.BYTES), "x");
      const units = Object.fromEntries(Array.from({ length: Number(process.env.UNITS) }, (_, n) => [n, { taskId: "task.long" }]));
      export default { project: { id: "long" }, tasks: { "task.long": { command } }, workflows: { "workflow.many": { units } } };
      """
    When I run `BYTES=130000 UNITS=0 long`
    Then stdout is "long"
    When I run `BYTES=130001 UNITS=100001 long`
    Then the exit code is 2
    And an ERROR line names "task.long.command" and "130000"
    And an ERROR line names "workflow.many.units" and "100000"

  Scenario: Two declarations in one folder are refused, unless --project names one
    Given a task "task.who" that runs `echo json`
    And a file "nixfied.config.mjs" with "export default { project: { id: 'other' } };"
    When I run `who`
    Then the exit code is 2
    And an ERROR line names "nixfied.config.json" and "nixfied.config.mjs"
    When I run `who --project nixfied.config.json`
    Then stdout is "json"
