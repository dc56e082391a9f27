@nix @needs-nix @needs-module-system @needs-flake-parts
Feature: The module for flake-parts

  Scenario: It gives the apps, the shell and the checks, and yields to the flake's own outputs
    Given a file "flake.nix" with:
      """
      {
        inputs.flake-parts = { url = "path:{{flake-parts}}"; inputs.nixpkgs-lib.follows = "nixpkgs"; };
        outputs = { flake-parts, nixfied, nixpkgs, ... }@inputs: flake-parts.lib.mkFlake { inherit inputs; } {
          imports = [ inputs.nixfied.flakeModules.default ];
          systems = [ "{{system}}" ];
          perSystem = { pkgs, ... }: {
            nixfied.projectModules = [ ./tasks.nix ];
            packages.default = pkgs.writeShellScriptBin "own" "echo our own";
          };
        };
      }
      """
    And a file "tasks.nix" with:
      """
      { inputs, ... }:
      { nixfied = { project.id = "spec"; tasks."task.test.where".command = "pwd; echo ${toString (builtins.attrNames inputs)}"; }; }
      """
    When I run the shell command `nix flake lock; nix run .#test.where; nix run; nix develop --command nixfied test.where`
    Then stdout is:
      """
      {{project}}
      flake-parts nixfied nixpkgs self
      our own
      {{project}}
      flake-parts nixfied nixpkgs self
      """
    And the shell command `nix flake check` succeeds
    When I run nix with `eval --raw .#nixfiedModel.{{system}}.project.id`
    Then stdout is "spec"
    When I run `framework::install`
    Then a SKIP line names "flake.nix"
