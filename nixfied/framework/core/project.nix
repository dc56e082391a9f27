# A project's flake outputs for one system.
{
  lib,
  pkgs,
  system,
  source,
  projectRoot,
  modules,
  inputs,
  selectCommands,
}:
let
  compiled = import ../../compiler (modules // { inherit lib pkgs projectRoot inputs; });
  inherit (compiled) model stateHash;

  packages = import ../runtime/packages.nix { inherit lib pkgs system source; };
  assets = import ../runtime/assets.nix { inherit pkgs packages compiled; };
  servers = import ../presets/servers.nix { inherit lib pkgs system compiled; };
  flake = import ../runtime/flake-source.nix { inherit lib projectRoot compiled; };
  launcherFor = import ../runtime/launcher.nix { inherit lib pkgs system flake assets servers packages; };
  launcher = launcherFor [ ];

  commands = selectCommands (import ./commands.nix { inherit lib model; });

  appFor = command: summary: {
    type = "app";
    program = "${launcherFor [ command ]}/bin/nixfied";
    meta.description = summary;
  };
in
{
  inherit model stateHash;
  inherit (model) tasks workflows;
  nixfiedModel = model;

  apps = builtins.mapAttrs appFor commands;

  legacyPackages = import ./dotted-commands.nix {
    inherit launcherFor;
    commands = builtins.attrNames commands;
  };

  packages = packages // {
    default = launcher;
    nixfied-launcher = launcher;
    nixfied-assets = assets;
  };

  checks.nixfied-model = pkgs.runCommand "nixfied-model-check" { } ''
    HOME=$TMPDIR ${launcher}/bin/nixfied stateHash > "$out"
    echo ${stateHash} | diff - "$out"
  '';

  devShells.default = import ../runtime/shell.nix { inherit lib pkgs flake compiled launcher servers packages; };
}
