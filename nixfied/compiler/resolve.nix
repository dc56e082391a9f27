# Runs the module system on the project's modules.
{
  lib,
  pkgs,
  inputs,
  projectModules,
  extraModules,
  localOverrides,
}:
let
  # An inline module has no file, so its faults name its position in the list.
  asModule =
    listName: index: module:
    if !(builtins.isPath module || builtins.isString module) then
      {
        _file = "flake.nix (${listName}, entry ${toString index})";
        imports = [ module ];
      }
    else if lib.hasSuffix ".json" (toString module) then
      import ../modules/json-module.nix module
    else
      module;

  modulesOf =
    name: modules:
    if builtins.isList modules then
      lib.imap1 (asModule name) modules
    else
      throw "nixfied: ${name} must be a list of modules, such as [ ./nixfied/project/module.nix ].";
in
{ checkNames }:
lib.evalModules {
  modules =
    [ (import ../modules { inherit checkNames; }) ]
    ++ modulesOf "projectModules" projectModules
    ++ modulesOf "extraModules" extraModules
    ++ modulesOf "localOverrides" localOverrides;
  specialArgs = {
    inherit pkgs;
  }
  // lib.optionalAttrs (inputs != null) { inherit inputs; };
}
