# Given `words`, makes a package whose `bin/nixfied` runs the runtime on the project's assets with those arguments
# first.
{
  lib,
  pkgs,
  system,
  flake,
  assets,
  servers,
  packages,
}:
let
  # These go after the caller's PATH, so that they shadow nothing.
  fallbacks = [
    pkgs.nodejs
    pkgs.bash
    pkgs.coreutils
    pkgs.gitMinimal
  ]
  ++ lib.optionals (lib.hasSuffix "-linux" system) [
    pkgs.util-linux
    pkgs.strace
  ];

  before = builtins.concatStringsSep "" (map (server: "${lib.getBin server}/bin:") servers);

  # `nix run` starts a program by its store path. One that is on PATH or behind a link may be older than the checkout.
  noteIfInstalled = ''
    if [[ $0 != ${builtins.storeDir}/* || :$PATH: == *:"''${0%/*}":* ]]; then NIXFIED_FLAKE_CALL=installed; fi
  '';
in
words:
let
  # Two commands need the compiler, because they write declarations.
  program =
    if words == [ "verify" ] then
      "${packages.nixfied-verifier}/bin/nixfied"
    else if words == [ "framework::install" ] then
      "${packages.nixfied}/bin/nixfied"
    else
      "${packages.nixfied-runtime}/bin/nixfied-runtime";
in
pkgs.writeShellScriptBin "nixfied" ''
  export NIXFIED_ASSETS=${assets} ${flake.variables} NIXFIED_FLAKE_CALL=app
  ${if words == [ ] then noteIfInstalled else ""}
  export PATH="${before}''${PATH:+$PATH:}${lib.makeBinPath fallbacks}"
  exec ${program} ${lib.escapeShellArgs words} "$@"
''
