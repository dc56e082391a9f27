{
  description = "Declare services, tasks and workflows once, run them in isolated slots, and prove that the slots are apart";

  inputs = {
    nixpkgs.url = "github:NixOS/nixpkgs/nixpkgs-unstable";
    # A revision from before nixpkgs dropped x86_64-darwin. No other system fetches it.
    nixpkgs-intel-mac.url = "github:NixOS/nixpkgs/3e41b24abd260e8f71dbe2f5737d24122f972158";
  };

  outputs =
    {
      self,
      nixpkgs,
      nixpkgs-intel-mac,
    }:
    let
      lib = import ./nixfied/framework/core {
        inherit nixpkgs nixpkgs-intel-mac;
        source = self;
      };

      flakeModule = import ./nixfied/framework/core/flake-module.nix { inherit (lib) mkFlakeOutputs; };

      project = lib.mkFlakeOutputs {
        projectRoot = self;
        projectModules = [ ./nixfied/project/module.nix ];
      };
    in
    project
    // {
      inherit lib;
      flakeModules.default = flakeModule;
      templates.default = import ./nixfied/framework/install;

      # Nixfied's own default package is the general command. In other flakes it is that project's launcher.
      packages = builtins.mapAttrs (_: packages: packages // { default = packages.nixfied; }) project.packages;

      checks = builtins.mapAttrs (
        system: checks:
        checks
        // import ./nixfied/project/checks.nix {
          inherit system;
          source = self;
          packages = project.packages.${system};
        }
      ) project.checks;
    };
}
