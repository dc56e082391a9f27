@nix @needs-nix
Feature: One model, whatever the language

  Scenario: Nix, JSON and a JSON module give the same hash and artifacts, whatever the project's files hold
    Given a file "nixfied.config.json" with:
      """
      {
        "$schema": "./schema.json",
        "project": { "id": "spec" }, // Comments are fine.
        "services": { "postgres": {} },
        "setup": { "copy": [".env"], "tasks": ["task.a"], "cloneData": true },
        "tasks": { "task.a": { "command": "echo \"${X}\" é", "runtimeInputs": ["tools"], "workdir": "web" }, },
      }
      """
    And I have run `stateHash`
    And I remember stdout as "hash"
    And I have run `introspect artifacts`
    And I remember stdout as "artifacts"
    And a flake with the module:
      """
      {
        nixfied.project.id = "spec";
        nixfied.services.postgres = { };
        nixfied.setup = { copy = [ ".env" ]; tasks = [ "task.a" ]; cloneData = true; };
        nixfied.tasks."task.a" = { command = "echo \"\${X}\" é"; runtimeInputs = [ ../../tools ]; workdir = ../../web; };
      }
      """
    When I run nix with `run .#stateHash`
    Then stdout is "{{hash}}"
    When I run nix with `run .#introspect -- artifacts`
    Then stdout is "{{artifacts}}"
    Given a flake with the modules `./nixfied.config.json`
    When I run nix with `eval --raw .#nixfied-assets.stateHash`
    Then stdout is "{{hash}}"
    When I run nix with `eval --json .#nixfiedModel`
    Then the JSON has:
      | x86_64-linux.project.id                  | spec |
      | aarch64-darwin.tasks["task.a"].workdir | web  |
    When I run nix with `build --no-link .#nixfied-assets`
    And I run nix with `eval --raw .#nixfied-assets.outPath`
    And I remember stdout as "assets"
    And I run nix with `run .#nixfied-kernel -- plan a --assets {{assets}}`
    Then the JSON has:
      | stateHash     | {{hash}}   |
      | units[*].name | ["task.a"] |

  Scenario: An excluded service is never evaluated, and is in no app
    Given a flake with the module:
      """
      { pkgs, ... }:
      let
        server = name: { command = name; sources.built.package = pkgs.writeShellScriptBin name "true"; };
      in
      {
        nixfied = {
          project.id = "spec";
          graph.excludedServices = [ "broken" "heavy" "postgres" ];
          services = {
            broken = throw "the service was evaluated";
            dependent = { needs = [ "broken" ]; probes = throw "the dependent was evaluated"; unknown = 1; };
            heavy = server "heavy-server";
            light = server "light-server";
            postgres = { };
          };
          tasks."task.lint".command = "true";
          tasks."task.e2e" = {
            requirements.services = [ "dependent" ];
            command = throw "the task was evaluated";
            runtimeInputs = [ pkgs.no-such-package ];
            unknown = 1;
          };
          workflows."workflow.ci.full".units = {
            lint.taskId = "task.lint";
            e2e.taskId = "task.e2e";
            report = { taskId = "task.lint"; needs = [ "e2e" ]; };
          };
        };
      }
      """
    When I run nix with `run .#ci -- --json`
    Then the exit code is 0
    And the units end as:
      | unit   | status  | reason             |
      | lint   | passed  |                    |
      | e2e    | skipped | service-excluded   |
      | report | skipped | dependency-skipped |
    And the flake has the apps "e2e", "svc::light::start"
    And the flake has no app that starts with "svc::broken", "svc::dependent", "svc::heavy", "svc::postgres"
    When I list the closure of every app
    Then stdout contains "light-server"
    And stdout does not contain "heavy-server", "postgresql"

  Scenario: Faults that the types cannot see are listed together, each with its file
    Given a flake with the modules `./conf.nix ./tasks.nix ./more.json`
    And a file "conf.nix" with:
      """
      { nixfied = { project.id = "spec"; ports = { api = 3000; web = 3001; }; env."NOT-A-NAME" = "x"; }; }
      """
    And a file "tasks.nix" with:
      """
      { nixfied.tasks."task.test" = { command = "true"; needs = [ "task.biuld" ]; }; nixfied.setup.tasks = [ "task.tset" ]; }
      """
    And a file "more.json" with:
      """
      { "tasks": {
        "task.build": { "command": "true" },
        "task.build": { "command": "false" } } }
      """
    When I run nix with `run .#test`
    Then the exit code is 1
    And stderr contains "ERROR: conf.nix: ports.web:", "ERROR: conf.nix: env.NOT-A-NAME:"
    And stderr contains "ERROR: tasks.nix: tasks.task.test.needs[0]:", "did you mean"
    And stderr contains "ERROR: tasks.nix: setup.tasks[0]:"
    And stderr contains "ERROR: more.json:3:3: tasks.task.build: given twice"

  Scenario: A projectRoot without the flake is refused
    Given a flake with the module:
      """
      { nixfied.project.id = "spec"; }
      """
    And the flake has `projectRoot = ./nixfied;` in place of `projectRoot = ./.;`
    When I run nix with `run .#help`
    Then the exit code is 1
    And stderr contains "projectRoot must be the folder of the project's flake.nix"
