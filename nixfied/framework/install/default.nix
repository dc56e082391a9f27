# The template for `nix flake init`. `framework::install --nix` writes the same files, with the project's own declaration.
{
  path = ./template;
  description = "A project with one task, one service and a ci workflow";
  welcomeText = ''
    # Before the first run

    1. In `flake.nix`, set `nixfied.url` to the address that you took this template from.
    2. In `nixfied/project/conf.nix`, give the project an id of its own.
    3. In a git repository, `git add` the new files. Then: `nix run .#ci -- --summary`
  '';
}
