# The module for flake-parts. In `perSystem`, `nixfied` takes the arguments of `mkFlakeOutputs`.
{ mkFlakeOutputs }:
{
  self,
  inputs,
  lib,
  config,
  withSystem,
  ...
}:
let
  modules =
    description:
    lib.mkOption {
      type = lib.types.listOf lib.types.raw;
      default = [ ];
      inherit description;
    };

  # A flake may well have a default package or shell, or an app such as `test`, of its own. Those win.
  yielding = builtins.mapAttrs (_: lib.mkDefault);
in
{
  _file = ./flake-module.nix;

  flake.nixfiedModel = lib.genAttrs config.systems (
    system: withSystem system ({ config, ... }: config.nixfied.outputs.nixfiedModel)
  );

  perSystem =
    {
      config,
      pkgs,
      system,
      ...
    }:
    let
      outputs = mkFlakeOutputs {
        inherit inputs pkgs system;
        inherit (config.nixfied)
          projectRoot
          projectModules
          extraModules
          localOverrides
          ;
      };
    in
    {
      options.nixfied = {
        projectRoot = lib.mkOption {
          type = lib.types.raw;
          default = self;
          defaultText = lib.literalExpression "self";
          description = "The folder of the project's flake.nix.";
        };
        projectModules = lib.mkOption {
          type = lib.types.listOf lib.types.raw;
          example = lib.literalExpression "[ ./nixfied/project/module.nix ]";
          description = "Nixfied modules, or paths of JSON declarations.";
        };
        extraModules = modules "More Nixfied modules.";
        localOverrides = modules "More Nixfied modules, for your own overrides.";
        outputs = lib.mkOption {
          type = lib.types.raw;
          readOnly = true;
          description = "What `mkFlakeOutputs` gives for this system, such as the shell to use in `inputsFrom`.";
        };
      };

      config = {
        nixfied = { inherit outputs; };
        apps = yielding outputs.apps;
        checks = yielding outputs.checks;
        devShells = yielding outputs.devShells;
        legacyPackages = yielding outputs.legacyPackages;
        packages = yielding outputs.packages;
      };
    };
}
