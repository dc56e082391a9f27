# The packages of the presets' servers. They go on PATH, where the runtime finds a server and tasks find its clients.
{
  lib,
  pkgs,
  system,
  compiled,
}:
let
  description = import ../core/description.nix;

  presetServices = lib.filterAttrs (_: service: service.enable && service.preset != null) compiled.model.services;

  isHost = source: source.package == null && source.image == null && source.external == null && !source.embedded;

  # `tryEval` is needed because a package that nixpkgs has removed is an attribute that throws.
  holds = condition: (builtins.tryEval condition).value;

  defaultServerOf =
    name: service:
    let
      attribute = (description.presetOf name service).nixPackage or null;
      package = pkgs.${attribute};
      choose = "set nixfied.services.${name}.sources.host.package";
      problem =
        if holds (pkgs ? ${attribute} && package.meta.insecure or false) then
          "nixpkgs marks pkgs.${attribute} insecure, so the service ${name} needs an installed server. To use the package all the same, give mkFlakeOutputs `pkgs = system: import nixpkgs { inherit system; config.permittedInsecurePackages = [ \"${package.name}\" ]; };`. For another one, ${choose}."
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

  each = serverOf: builtins.concatLists (lib.mapAttrsToList serverOf presetServices);
in
# A service with no package of its own takes the first server on PATH, so the default ones come first.
each defaultServerOf ++ each chosenServerOf
