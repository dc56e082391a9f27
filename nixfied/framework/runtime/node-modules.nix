# Builds node_modules. Each download's hash is the lock file's `integrity`, so there is no second hash to maintain.
{
  lib,
  pkgs,
  system,
}:
extra:
let
  defaultRegistry = pkgs.runCommand "npm-default-registry" { nativeBuildInputs = [ pkgs.nodejs ]; } ''
    HOME=$TMPDIR npm config get registry > "$out"
  '';

  download = ''
    for certificates in "''${NODE_EXTRA_CA_CERTS-}" "''${NIX_SSL_CERT_FILE-}" ${pkgs.cacert}/etc/ssl/certs/ca-bundle.crt; do
      if [ -r "$certificates" ]; then break; fi
    done
    registry=''${npm_config_registry:-''${NPM_CONFIG_REGISTRY:-$(<${defaultRegistry})}}
    exec ${lib.getBin pkgs.curl}/bin/curl --disable --silent --show-error --fail --location --retry 3 \
      --cacert "$certificates" --output "$out" "''${registry%/}/$tarball"
  '';

  # By default Nix runs these one at a time, so each is a bare curl, which starts much sooner than stdenv or npm.
  tarballOf =
    {
      tarball,
      fileName,
      integrity,
      ...
    }:
    derivation {
      inherit system tarball;
      name = fileName;
      builder = pkgs.runtimeShell;
      args = [
        "-euc"
        download
      ];
      outputHashMode = "flat";
      outputHashAlgo = builtins.head (builtins.match "([^-]*)-.*" integrity);
      outputHash = integrity;
      preferLocalBuild = true;
      impureEnvVars = lib.fetchers.proxyImpureEnvVars ++ [
        "npm_config_registry"
        "NPM_CONFIG_REGISTRY"
        "NODE_EXTRA_CA_CERTS"
      ];
    };

  unpack = package: ''
    mkdir -p "$out"/${lib.escapeShellArg package.folder}
    tar -xzf ${tarballOf package} -C "$out"/${lib.escapeShellArg package.folder} --strip-components=1 --no-same-owner
  '';
in
pkgs.runCommand "nixfied-node-modules" { } (
  builtins.concatStringsSep "" (map unpack (import ./locked-packages.nix { inherit system extra; }))
)
