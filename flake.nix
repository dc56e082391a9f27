{
  description = "Declare services, tasks and workflows once, run them in isolated slots, and prove that the slots are apart";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixpkgs-unstable";

  outputs =
    { self, nixpkgs }:
    let
      forEachSystem = nixpkgs.lib.genAttrs (import ./nixfied/framework/systems.nix);

      framework = import ./nixfied/framework {
        inherit nixpkgs;
        source = self;
      };

      project = forEachSystem (
        system:
        framework.mkFlakeOutputs {
          inherit system;
          projectRoot = self;
          projectModules = [ ./nixfied/project/module.nix ];
        }
      );
    in
    {
      lib = { inherit (framework) mkNixfied mkFlakeOutputs jsonModule; };

      templates.default = {
        path = ./nixfied/framework/template;
        description = "A project with one task, one service and a ci workflow";
      };

      apps = forEachSystem (system: project.${system}.apps);
      devShells = forEachSystem (system: project.${system}.devShells);

      # Nixfied's own default package is the general command. In other flakes it is that project's launcher.
      packages = forEachSystem (system: project.${system}.packages // { default = project.${system}.packages.nixfied; });

      checks = forEachSystem (
        system:
        project.${system}.checks
        // import ./nixfied/project/checks.nix {
          inherit system;
          source = self;
          inherit (project.${system}) packages;
          pkgs = nixpkgs.legacyPackages.${system};
        }
      );
    };
}
