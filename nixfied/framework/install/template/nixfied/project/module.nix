# This project's declaration. `nix run .#docs` lists the options.
{
  imports = [
    ./conf.nix # project.id, ports and services
    ./tasks.nix
    ./workflows.nix
  ];
}
