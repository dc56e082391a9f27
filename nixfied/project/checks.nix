# This repository's own checks for `nix flake check`, besides those that every project gets.
{
  system,
  source,
  packages,
}:
let
  inherit (packages.nixfied) pkgs;
in
{
  generated-files = pkgs.runCommand "nixfied-generated-files" { nativeBuildInputs = [ pkgs.nodejs ]; } ''
    ${packages.nixfied.unpackSourceWith [ "typescript" ]}
    HOME=$TMPDIR node scripts/generate.mjs --check
    touch "$out"
  '';

  runtime-policy = pkgs.runCommand "nixfied-runtime-policy" { } ''
    for files in ${source} ${packages.nixfied-runtime}/lib/nixfied; do
      HOME=$TMPDIR ${packages.nixfied}/bin/nixfied verify --policy --runtime-files "$files"
    done
    touch "$out"
  '';
}
# This check is for Linux only: on macOS the runtime needs the system's `ps`, which a build cannot reach.
// pkgs.lib.optionalAttrs (pkgs.lib.hasSuffix "-linux" system) {
  parallel-smoke = pkgs.runCommand "nixfied-parallel-smoke" { } ''
    HOME=$TMPDIR ${packages.nixfied-launcher}/bin/nixfied run-workflow workflow.test.parallel.smoke --summary
    touch "$out"
  '';
}
