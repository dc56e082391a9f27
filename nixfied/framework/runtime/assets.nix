# Checks the model and publishes its assets, with the same code as the command line.
{
  pkgs,
  packages,
  compiled,
}:
pkgs.runCommandLocal "nixfied-assets"
  {
    inherit (compiled) canonical;
    origins = builtins.toJSON compiled.origins;
    passAsFile = [
      "canonical"
      "origins"
    ];
    passthru = { inherit (compiled) model stateHash; };
  }
  ''
    ${packages.nixfied}/lib/nixfied/dist/nixfied-compile.cjs "$canonicalPath" "$originsPath" "$out"
  ''
