# Declares the options under `nixfied.*`. Without `checkNames`, unknown names are allowed and unread values are not
# evaluated, so excluded parts may throw.
{
  checkNames ? true,
}:
{ lib, ... }:
let
  description = import ./description.nix;
  inherit (import ./types.nix { inherit lib checkNames; })
    typeOf
    optionWith
    optionsOf
    submodule
    ;
  inherit (description.declaration.options) services;

  serviceOptions = optionsOf services.of;

  service = submodule (
    { name, config, ... }:
    let
      preset = description.presetOf name config;
      node = services.of.options.settings;
    in
    {
      options = serviceOptions // {
        settings = optionWith (typeOf (if preset == null then node else preset.settings)) node;
      };
    }
  );
in
{
  _file = "nixfied's options";

  options.nixfied = optionsOf description.declaration // {
    # The set is lazy, so that an excluded service is never evaluated and one service can be under a `mkIf` on another.
    # The price is that a service under a false `mkIf` reads as null.
    services = optionWith (lib.types.lazyAttrsOf (lib.types.nullOr service)) services;
  };

  options._nixfied.jsonFiles = lib.mkOption {
    type = lib.types.attrsOf lib.types.str;
    default = { };
    internal = true;
    description = "The text of each JSON declaration in use, in which the compiler finds the lines of faults.";
  };
}
