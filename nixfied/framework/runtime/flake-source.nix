# The flake's files in the store. The runtime compares them with a folder, to know whether that is the flake's checkout.
{
  lib,
  projectRoot,
  compiled,
}:
let
  # Set if the flake is in a subfolder of its repository. The whole repository is what Nix copied.
  inRepository = builtins.match "${builtins.storeDir}/[^/]+(/.+)?" (toString projectRoot);
  subfolder = if inRepository == null || builtins.head inRepository == null then "" else builtins.head inRepository;
  steps = builtins.filter builtins.isList (builtins.split "/" subfolder);

  # Nix names a flake's source "source". Using that name makes `./.` the same store path rather than a second copy.
  repository = builtins.path {
    path = builtins.foldl' (folder: _: dirOf folder) projectRoot steps;
    name = "source";
  };

  source =
    if !builtins.pathExists "${toString projectRoot}/flake.nix" then
      throw "nixfied: projectRoot must be the folder of the project's flake.nix, such as ./. there; ${toString projectRoot} has none."
    else if builtins.isPath projectRoot then
      repository + subfolder
    else
      "${projectRoot}";

  modules = builtins.attrNames (builtins.groupBy ({ file, ... }: file) compiled.origins.definitions);
in
{
  inherit source;

  # The variables that describe the flake to the runtime, as shell assignments.
  variables = toString [
    "NIXFIED_FLAKE_SOURCE=${lib.escapeShellArg source}"
    "NIXFIED_FLAKE_MODULES=${lib.escapeShellArg (builtins.toJSON modules)}"
  ];
}
