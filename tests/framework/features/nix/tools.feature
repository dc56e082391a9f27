@nix @needs-nix
Feature: The user's tools come first

  Scenario: The runtime's own tools shadow nothing, and fill in where the machine has none
    Given a flake with the module:
      """
      { nixfied = { project.id = "spec"; tasks."task.which".command = "command -v node bash ls git"; }; }
      """
    And I have run the shell command `mkdir {{tmp}}/own; cd {{tmp}}/own; for name in node bash ls; do printf '#!/bin/sh\nexit 9\n' > $name; chmod +x $name; done`
    And I have run nix with `build --out-link {{tmp}}/result`
    When I run the shell command `PATH={{tmp}}/own {{tmp}}/result/bin/nixfied which`
    Then stdout matches `^{{tmp}}/own/node\n{{tmp}}/own/bash\n{{tmp}}/own/ls\n{{store}}/.*/git$`
    When I run nix with `develop --command sh -c 'command -v node'`
    Then the exit code is 0
    And stdout does not contain "{{store}}"

  Scenario: The project's packages reach every task and the shell, which also has each task's own
    Given a flake with the module:
      """
      { pkgs, ... }:
      let
        tool = name: pkgs.writeShellScriptBin name "echo our ${name}";
      in
      {
        nixfied = {
          project.id = "spec";
          packages = [ (tool "node") ];
          tasks."task.a" = { command = "node; linter"; runtimeInputs = [ (tool "linter") ../../tools ]; };
          tasks."task.b".command = "node; command -v linter || echo no linter";
        };
      }
      """
    And I have run the shell command `mkdir -p tools/bin; printf '#!/bin/sh\necho "$0"\n' > tools/bin/local-tool; chmod +x tools/bin/*; nix flake lock`
    When I run the shell command `nix run .#b; nix develop --command sh -c 'node; linter; local-tool; nixfied a'`
    Then stdout is:
      """
      our node
      no linter
      our node
      our linter
      {{project}}/tools/bin/local-tool
      our node
      our linter
      """

  Scenario: A service's version chooses its package, and a conda source needs none
    Given a flake with the module:
      """
      { nixfied = { project.id = "spec"; services.postgres.version = "16.4"; services.minio.sources.conda.conda = true; }; }
      """
    When I run nix with `build --out-link {{tmp}}/result`
    Then stderr does not contain "insecure"
    And the file "{{tmp}}/result/bin/nixfied" contains "postgresql-16/bin"

  Scenario: An insecure server gives a warning whose advice works
    Given a flake with the module:
      """
      { nixfied = { project.id = "spec"; services.minio = { }; }; }
      """
    When I run nix with `build --no-link`
    Then stderr contains "pkgs.minio insecure", "`pkgs = system: import nixpkgs { inherit system; config.permittedInsecurePackages = [ \"minio-2025\" ]; };`"
    Given the flake has `pkgs = system: import nixpkgs { inherit system; config.permittedInsecurePackages = [ "minio-2025" ]; }; #` in place of `# localOverrides`
    When I run nix with `build --out-link {{tmp}}/result`
    Then stderr does not contain "insecure"
    And the file "{{tmp}}/result/bin/nixfied" contains "minio-2025/bin"
