# Compiles modules into the model and its hash. Each pass has a twin in src/compiler; a property test keeps them equal.
{
  lib,
  pkgs,
  projectRoot,
  projectModules,
  extraModules ? [ ],
  localOverrides ? [ ],
  inputs ? null,
}:
let
  resolve = import ./resolve.nix {
    inherit lib pkgs inputs;
    inherit projectModules extraModules localOverrides;
  };
  resolved = resolve { checkNames = true; };
  declared = resolved.config.nixfied;

  included = import ./exclude.nix {
    inherit lib declared;
    unchecked = (resolve { checkNames = false; }).config.nixfied;
  };
  paths = import ./paths.nix { inherit lib projectRoot; };
  plain = import ./plain-data.nix { inherit paths; } included.declaration;
  model = import ./defaults.nix { inherit lib; } plain included.excluded;
  canonical = import ./canonical.nix model;
in
{
  inherit model canonical;
  # The options' values before they became plain data, in which a package is still a package.
  inherit (included) declaration;
  inherit (paths) folderOf;
  stateHash = builtins.hashString "sha256" canonical;
  origins = import ./origins.nix { inherit lib paths resolved; };
}
