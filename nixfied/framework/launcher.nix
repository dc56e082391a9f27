# Given `words`, makes a package whose `bin/nixfied` runs the runtime on the project's assets with those arguments
# first.
{
  lib,
  pkgs,
  projectRoot,
  assets,
  tools,
  packages,
}:
let
  # Nix names a flake's source "source". Using that name makes `./.` the same store path rather than a second copy.
  source =
    if !builtins.pathExists "${toString projectRoot}/flake.nix" then
      throw "nixfied: projectRoot must be the folder of the project's flake.nix, such as ./. there; ${toString projectRoot} has none."
    else if builtins.isPath projectRoot then
      builtins.path {
        path = projectRoot;
        name = "source";
      }
    else
      projectRoot;

  path = "${lib.makeBinPath tools.pinned}\${PATH:+:$PATH}:${lib.makeBinPath tools.fallbacks}";
in
words:
let
  # Only `verify` needs the compiler, because its scenarios write declarations.
  program =
    if words == [ "verify" ] then
      "${packages.nixfied-verifier}/bin/nixfied"
    else
      "${packages.nixfied-runtime}/bin/nixfied-runtime";
in
pkgs.writeShellScriptBin "nixfied" ''
  export NIXFIED_ASSETS=${assets}
  export NIXFIED_FLAKE_SOURCE=${lib.escapeShellArg "${source}"}
  export PATH="${path}"
  exec ${program} ${lib.escapeShellArgs words} "$@"
''
