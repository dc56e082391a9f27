# The flake's `lib`. `source` is Nixfied's own source, from which its packages are built.
{
  nixpkgs,
  nixpkgs-intel-mac,
  source,
}:
let
  inherit (nixpkgs) lib;

  # nixpkgs throws for Intel Macs since 26.11. Nix fetches the older input only when it is used.
  defaultPkgs =
    system:
    let
      pkgs = nixpkgs.legacyPackages.${system} or (throw "nixfied: nixpkgs has no packages for the system ${system}.");
    in
    if system == "x86_64-darwin" && !(builtins.tryEval pkgs).success then
      nixpkgs-intel-mac.legacyPackages.${system}
    else
      pkgs;

  outputsWith =
    selectCommands:
    {
      projectRoot,
      projectModules,
      extraModules ? [ ],
      localOverrides ? [ ],
      inputs ? null,
      system ? null,
      systems ? import ./systems.nix,
      pkgs ? defaultPkgs,
    }@arguments:
    let
      outputsFor =
        system:
        import ./project.nix {
          inherit lib source system;
          inherit projectRoot inputs selectCommands;
          modules = { inherit projectModules extraModules localOverrides; };
          pkgs = if builtins.isFunction pkgs then pkgs system else pkgs;
        };
      bySystem = lib.genAttrs systems outputsFor;
    in
    if system != null && arguments ? systems then
      throw "nixfied: give system or systems, not both."
    else if system != null then
      outputsFor system
    else if !builtins.isFunction pkgs then
      throw "nixfied: without system, pkgs must be a function, such as system: nixpkgs.legacyPackages.\${system}."
    else
      lib.genAttrs [ "apps" "checks" "devShells" "legacyPackages" "nixfiedModel" "packages" ] (
        output: builtins.mapAttrs (_: outputs: outputs.${output}) bySystem
      );
in
{
  mkNixfied = outputsWith (commands: commands.project // commands.services);
  mkFlakeOutputs = outputsWith (commands: commands.builtIn // commands.project // commands.services);
  jsonModule = import ../../modules/json-module.nix;
}
