@nix @needs-nix @needs-module-system
Feature: Modules behave as a Nix user expects

  Scenario: Priorities, conditions, imports and config
    Given a flake with the module:
      """
      { config, lib, ... }:
      let
        inherit (config.nixfied) services;
      in
      {
        imports = [ ../../base.nix ];
        options.deploy.enable = lib.mkEnableOption "the deploy task";
        options.nixfied.tasks = lib.mkOption {
          type = lib.types.attrsOf (lib.types.submodule { options.owner = lib.mkOption { default = "nobody"; }; });
        };
        config.nixfied = {
          project.id = "spec";
          slots.max = lib.mkForce 3;
          env.DATABASE = services.postgres.settings.database;
          services.redis = lib.mkIf services.postgres.enable { };
          services.api = lib.mkIf false { command = "true"; };
          tasks."task.deploy" = lib.mkIf config.deploy.enable { command = "true"; };
          tasks."task.a" = { command = "echo ${config.nixfied.tasks."task.a".owner}"; locks = lib.mkAfter [ "last" ]; };
        };
      }
      """
    And a file "base.nix" with:
      """
      { lib, ... }:
      {
        nixfied = {
          project.id = lib.mkDefault "base";
          slots.max = 5;
          services.postgres = { };
          tasks."task.a".locks = [ "first" ];
        };
      }
      """
    When I run nix with `eval --json .#nixfied-assets.model`
    Then the JSON has:
      | project.id                | spec             |
      | slots.max                 | 3                |
      | env.DATABASE              | postgres         |
      | services.redis.preset     | redis            |
      | services.api              | (absent)         |
      | tasks["task.deploy"]      | (absent)         |
      | tasks["task.a"].command   | echo nobody      |
      | tasks["task.a"].owner     | (absent)         |
      | tasks["task.a"].locks     | ["first","last"] |

  Scenario: Local overrides count only where the flake names them
    Given a flake with the module:
      """
      { nixfied = { project.id = "spec"; defaultEnv = "test"; }; }
      """
    And a file "nixfied/local/default.nix" with:
      """
      { lib, ... }: { nixfied.defaultEnv = lib.mkForce "prod"; }
      """
    When I run nix with `eval --raw .#nixfied-assets.model.defaultEnv`
    Then stdout is "test"
    Given the flake has `localOverrides` in place of `# localOverrides`
    When I run nix with `eval --raw .#nixfied-assets.model.defaultEnv`
    Then stdout is "prod"

  Scenario: A JSON declaration is imported and extended
    Given a flake with the modules `{ imports = [ (nixfied.lib.jsonModule ./shared.json) ]; }`
    And the flake has `extraModules = [ { nixfied.tasks."task.a".timeoutSec = 9; } ]; #` in place of `# localOverrides`
    And a file "shared.json" with:
      """
      { "project": { "id": "spec" }, "tasks": { "task.a": { "command": "true" } } }
      """
    When I run nix with `eval --json .#nixfied-assets.model.tasks`
    Then the JSON has:
      | ["task.a"].command    | "true" |
      | ["task.a"].timeoutSec | 9      |

  Scenario Outline: A wrong option is refused with its file: <option>
    Given a flake with the module:
      """
      { nixfied = { project.id = "spec"; <definition>; }; }
      """
    When I run nix with `run .#help`
    Then the exit code is 1
    And stderr contains "<option>", "<message>", "nixfied/project/module.nix"

    Examples:
      | definition                                          | option                                    | message                 |
      | slot.max = 3                                        | nixfied.slot                              | does not exist          |
      | tasks.a = { command = "true"; timeout = 5; }        | nixfied.tasks.a.timeout                   | timeoutSec              |
      | ports.api = 70000                                   | nixfied.ports.api                         | integer from 1 to 65535 |
      | services.postgres.settings.databse = "shop"         | nixfied.services.postgres.settings.databse | does not exist         |
      | services.redis.probes.ready = [ { kind = "ping"; } ] | nixfied.services.redis.probes.ready      | is one of exec, http    |

  Scenario: The options have their descriptions
    Given a flake with the module:
      """
      { options, ... }:
      { nixfied.project.id = "spec"; nixfied.project.name = (options.nixfied.tasks.type.getSubOptions [ ]).timeoutSec.description; }
      """
    When I run nix with `eval --raw .#nixfied-assets.model.project.name`
    Then stdout contains "Time limit of each attempt"
