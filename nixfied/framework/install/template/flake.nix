{
  description = "A project that runs on Nixfied";

  inputs = {
    # Replace this with the address of Nixfied's flake, such as "git+file:///path/to/nixfied" or "github:<owner>/<repo>".
    # Nix does not look an input up in your own registry.
    nixfied.url = "flake:nixfied";
    nixpkgs.follows = "nixfied/nixpkgs";
  };

  outputs =
    { nixfied, nixpkgs, ... }@inputs:
    nixfied.lib.mkFlakeOutputs {
      inherit inputs;
      projectRoot = ./.;
      projectModules = [ ./nixfied/project/module.nix ];
      # localOverrides = [ ./nixfied/local/default.nix ];
    };
}
