# The packages of the presets' servers. They go on PATH, where the runtime finds a server and tasks find its clients.
{
  lib,
  pkgs,
  system,
  compiled,
}:
let
  description = import ../../modules/description.nix;

  presetServices = lib.filterAttrs (_: service: service.enable && service.preset != null) compiled.model.services;

  isHost =
    source:
    source.package == null && source.image == null && source.external == null && source.conda == false && !source.embedded;

  # The version `11` asks for the newest 11.x, and `11.4.2` belongs to 11.4. If none fits, the runtime warns.
  attributeOf =
    { version, ... }:
    preset:
    let
      fits = { series, ... }: lib.hasPrefix "${series}." "${version}." || lib.hasPrefix "${version}." series;
      fitting = lib.optionals (version != null) (builtins.filter fits (preset.nixVersions or [ ]));
    in
    builtins.foldl' (_: newer: newer.attribute) (preset.nixPackage or null) fitting;

  # `tryEval` is needed because a package that nixpkgs has removed is an attribute that throws.
  holds = condition: (builtins.tryEval condition).value;

  defaultServerOf =
    name: service:
    let
      attribute = attributeOf service (description.presetOf name service);
      package = pkgs.${attribute};
      choose = "set nixfied.services.${name}.sources.host.package";
      problem =
        if holds (pkgs ? ${attribute} && package.meta.insecure or false) then
          "nixpkgs marks pkgs.${attribute} insecure, so the service ${name} needs an installed server. To use the package all the same, give mkFlakeOutputs `pkgs = system: import nixpkgs { inherit system; config.permittedInsecurePackages = [ \"${package.name}\" ]; };`. For another one, ${choose}."
        else if holds (pkgs ? ${attribute} && package.meta.unfree or false) then
          "nixpkgs marks pkgs.${attribute} unfree, so the service ${name} needs an installed server. To use the package, give mkFlakeOutputs `pkgs = system: import nixpkgs { inherit system; config.allowUnfree = true; };`. For another one, ${choose}."
        else
          "pkgs.${attribute} is missing or not for ${system}, so the service ${name} needs an installed server. To choose one, ${choose}.";
    in
    if attribute == null || !builtins.any isHost (builtins.attrValues service.sources) then
      [ ]
    else if holds (pkgs ? ${attribute} && package.meta.available or true) then
      [ package ]
    else
      lib.warn "nixfied: ${problem}" [ ];

  chosenServerOf =
    name: service:
    let
      package = compiled.declaration.services.${name}.sources.${service.defaultSource}.package or null;
    in
    lib.optional (package ? outPath) package;

  each = serverOf: services: builtins.concatLists (lib.mapAttrsToList serverOf services);
  withVersion = isSet: lib.filterAttrs (_: service: (service.version != null) == isSet) presetServices;
in
# A service with no version or package of its own takes the first server on PATH, so the default ones come first.
each defaultServerOf (withVersion false) ++ each defaultServerOf (withVersion true) ++ each chosenServerOf presetServices
