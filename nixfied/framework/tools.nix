# What launchers put on PATH.
{
  lib,
  pkgs,
  system,
  model,
}:
let
  description = import ../description.nix;

  isHost = source: source.package == null && source.image == null && source.external == null && !source.embedded;

  serverOf =
    name: service:
    let
      attribute = (description.presetOf name service).nixPackage or null;
      # `tryEval` is needed because a package that nixpkgs has removed is an attribute that throws.
      isAvailable = (builtins.tryEval (pkgs ? ${attribute} && pkgs.${attribute}.meta.available or true)).value;
    in
    if attribute == null || !service.enable || !builtins.any isHost (builtins.attrValues service.sources) then
      [ ]
    else if isAvailable then
      [ pkgs.${attribute} ]
    else
      lib.warn "nixfied: pkgs.${attribute} is missing, insecure or not for ${system}, so the service ${name} needs an installed server. To choose one, set nixfied.services.${name}.sources.host.package." [ ];
in
{
  # These go before the caller's PATH, so that every machine runs the same versions.
  pinned = builtins.concatLists (lib.mapAttrsToList serverOf model.services) ++ [
    pkgs.nodejs
    pkgs.bash
    pkgs.coreutils
  ];

  # These go after the caller's PATH, because a machine's own may do more: a full git, or a setuid `mount`.
  fallbacks = [
    pkgs.gitMinimal
  ]
  ++ lib.optionals (lib.hasSuffix "-linux" system) [
    pkgs.util-linux
    pkgs.strace
  ];
}
