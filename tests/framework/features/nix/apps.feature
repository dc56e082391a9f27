@nix @needs-nix
Feature: Running a project through its flake
  Each command is an app, and each app is the same runtime on the project's compiled assets.

  @needs-redis
  Scenario: A new project from the template passes its ci
    Given I have run nix with `flake init --template nixfied`
    Then stderr contains "nixfied.url"
    Given Nix's registry is empty, and Nixfied is a git repository in "{{tmp}}/nixfied"
    And the flake has `git+file://{{tmp}}/nixfied` in place of `flake:nixfied`
    And I have run the shell command `sed -i.old 's/services.redis = { };/& ports.redis = {{base redis}};/' nixfied/project/conf.nix`
    When I run the shell command `nix run .#ci -- --summary`
    Then the exit code is 0
    And stdout contains "[test] PONG"
    And the shell command `cmp nixfied/local/default.nix {{nixfied}}/nixfied/local/default.nix` succeeds

  Scenario: Every command of help is an app with a description
    Given a flake with the module:
      """
      {
        nixfied.project.id = "spec";
        nixfied.services.postgres.ops.seed.command = "true";
        nixfied.services.redis.enable = false;
        nixfied.tasks."task.deploy" = { command = "true"; summary = "Ship it"; };
        nixfied.tasks."task.test" = { command = "true"; };
        nixfied.tasks."task.ports" = { command = "true"; };
        nixfied.tasks."task.not.a.command" = { command = "true"; };
        nixfied.workflows."workflow.release" = { };
        nixfied.workflows."workflow.soak.long" = { summary = "All night"; default = true; };
        nixfied.workflows."workflow.soak.brief" = { summary = "A minute"; };
      }
      """
    When I run nix with `run .#help -- --json`
    Then the flake has one app for each command in the output, described by its summary

  Scenario: mkNixfied gives only the project's own commands and its services'
    Given a flake with the module:
      """
      { nixfied = { project.id = "spec"; services.redis = { }; tasks."task.deploy".command = "true"; }; }
      """
    And the flake has `lib.mkNixfied` in place of `lib.mkFlakeOutputs`
    Then the flake has the apps "ci", "deploy", "svc::redis::start"
    And the flake has no app that starts with "help", "run-task", "framework::"

  Scenario: Arguments and the exit code pass through the launcher
    Given a flake with the module:
      """
      { nixfied = { project.id = "spec"; tasks."task.show".command = ''printf '<%s>' "$@"; exit 7''; }; }
      """
    When I run nix with `run .#show -- -- 'two words' '$HOME' ''`
    Then the exit code is 7
    And stdout is "<two words><$HOME><>"

  Scenario: A command with a dot runs without quotes, also beside a shorter one
    Given a flake with the module:
      """
      {
        nixfied.project.id = "spec";
        nixfied.tasks = builtins.mapAttrs (id: _: { command = "echo ${id}"; }) {
          "task.test" = null;
          "task.test.system" = null;
          "task.test.system.slow" = null;
        };
      }
      """
    When I run the shell command `for app in test test.system test.system.slow; do nix run .#$app; done`
    Then stdout is:
      """
      task.test
      task.test.system
      task.test.system.slow
      """

  Scenario: A flake that calls the library once for each system, with its module in one file, still works
    Given a file "flake.nix" with:
      """
      {
        outputs = { self, nixfied }: {
          apps."{{system}}" = (nixfied.lib.mkFlakeOutputs {
            system = "{{system}}";
            pkgs = nixfied.inputs.nixpkgs.legacyPackages."{{system}}";
            projectRoot = self;
            projectModules = [ ./nixfied/project/module.nix ];
          }).apps;
        };
      }
      """
    And a file "nixfied/project/module.nix" with:
      """
      { nixfied = { project.id = "spec"; tasks."task.where".command = "pwd"; }; }
      """
    When I run the shell command `nix run .#where`
    Then stdout is "{{project}}"

  Scenario: Modules get the flake's inputs
    Given a flake with the module:
      """
      { inputs, ... }: { nixfied.project.id = toString (builtins.attrNames inputs); }
      """
    When I run nix with `eval --raw .#nixfied-assets.model.project.id`
    Then stdout is "nixfied nixpkgs self"

  Scenario: Intel Macs get the older pin, if nixpkgs has dropped them
    Given a flake with the module:
      """
      { pkgs, ... }: { nixfied.project.id = pkgs.release or "current"; }
      """
    And a file "{{tmp}}/new/flake.nix" with:
      """
      { outputs = { self, nixpkgs }: { inherit (nixpkgs) lib; legacyPackages = nixpkgs.legacyPackages // { x86_64-darwin = throw "dropped"; }; }; }
      """
    And a file "{{tmp}}/old/flake.nix" with:
      """
      { outputs = { self, nixpkgs }: { legacyPackages = builtins.mapAttrs (_: pkgs: pkgs // { release = "older"; }) nixpkgs.legacyPackages; }; }
      """
    When I run the shell script:
      """
      nix eval --json --override-input nixfied/nixpkgs path:{{tmp}}/new --override-input nixfied/nixpkgs-intel-mac path:{{tmp}}/old \
        .#packages --apply 'builtins.mapAttrs (_: packages: packages.nixfied-assets.model.project.id)'
      """
    Then the JSON has:
      | ["x86_64-darwin"]  | older   |
      | ["aarch64-darwin"] | current |

  @needs-sandbox
  Scenario: Builds run in the sandbox
    Given a file "{{tmp}}/outside" with "seen"
    And a flake with the module:
      """
      { pkgs, ... }: { nixfied = { project.id = "spec"; packages = [ (pkgs.runCommand "peek" { } "cp {{tmp}}/outside $out") ]; }; }
      """
    When I run nix with `build --no-link --print-build-logs`
    Then the exit code is 1
    And stderr contains "outside': No such file"

  @needs-postgres
  Scenario: A real server is started, probed, used and stopped through apps
    Given a flake with the module:
      """
      {
        nixfied = {
          project.id = "spec";
          ports.postgres = {{base postgres}};
          services.postgres.settings.database = "shop";
          tasks."task.query" = {
            requirements.services = [ "postgres" ];
            command = "command -v postgres; psql -Atc 'select current_database()'";
          };
        };
      }
      """
    And I have run nix with `run .#svc::postgres::start`
    When I run nix with `run .#health -- --json`
    Then the JSON has:
      | ok                 | true     |
      | services[0].name   | postgres |
      | services[0].source | host     |
    When I run nix with `run .#query`
    Then stdout matches `^{{store}}/\w+-postgresql/bin/postgres\nshop$`
    When I run nix with `run .#svc::postgres::stop`
    Then the exit code is 0
    And nothing is left running

  @needs-full-suite @needs-postgres @needs-redis
  Scenario: This repository's slot is fit to run in, and its cells with real servers are apart
    Given a flake with the modules `"${nixfied}/nixfied/project/module.nix" ./ports.nix`
    And a file "ports.nix" with "{ nixfied.ports = { postgres = {{base postgres}}; cache = {{base cache}}; api = {{base api}}; }; }"
    When I run nix with `run .#run-workflow -- workflow.test.services --exclude-services api --json`
    Then the units end as:
      | unit     | status  | reason           |
      | api      | skipped | service-excluded |
      | postgres | passed  |                  |
      | redis    | passed  |                  |
    When I run nix with `run .#run-task -- task.test.api --exclude-services cache`
    Then the exit code is 0
    And a SKIP line names "task.test.api", "service-excluded"
    When I run nix with `run .#validate-env -- --json`
    Then the JSON has:
      | ok | true |
    When I run nix with `run .#test-isolation -- --slots 1,2 --envs dev --json`
    Then the JSON has:
      | ok              | true                |
      | cells[*].status | ["passed","passed"] |
      | violations      | []                  |

  Scenario: Packages land in the closure and on PATH
    Given a flake with the module:
      """
      { pkgs, ... }:
      {
        nixfied = {
          project.id = "spec";
          ports.api = {{base api}};
          services.api = {
            command = "exec packaged-server";
            ports.http = "api";
            sources.built.package = pkgs.writeShellScriptBin "packaged-server" "exec serve api";
          };
          tasks."task.greet" = {
            requirements.services = [ "api" ];
            runtimeInputs = [ (pkgs.writeShellScriptBin "greeter" "echo hello") ];
            command = "greeter; ${pkgs.writeShellScriptBin "inline" "echo again"}/bin/inline";
          };
        };
      }
      """
    When I run nix with `run .#greet`
    Then stdout has the lines:
      """
      hello
      again
      """
    Given I have run nix with `build --no-link`
    When I run nix with `path-info --recursive .#default`
    Then stdout contains "-greeter", "-packaged-server", "-inline", "-nixfied-runtime-"
