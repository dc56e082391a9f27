# Builds node_modules. Each download's hash is the lock file's `integrity`, so there is no second hash to maintain.
{
  lib,
  pkgs,
  system,
}:
extra:
let
  tarballOf =
    {
      spec,
      fileName,
      integrity,
      ...
    }:
    pkgs.runCommand fileName
      {
        inherit spec;
        nativeBuildInputs = [ pkgs.nodejs ];
        outputHashMode = "flat";
        outputHashAlgo = builtins.head (builtins.match "([^-]*)-.*" integrity);
        outputHash = integrity;
        impureEnvVars = lib.fetchers.proxyImpureEnvVars ++ [
          "npm_config_registry"
          "NPM_CONFIG_REGISTRY"
          "NODE_EXTRA_CA_CERTS"
        ];
      }
      ''
        for certificates in "''${NODE_EXTRA_CA_CERTS-}" "''${NIX_SSL_CERT_FILE-}" ${pkgs.cacert}/etc/ssl/certs/ca-bundle.crt; do
          if [ -r "$certificates" ]; then break; fi
        done
        HOME=$TMPDIR NODE_EXTRA_CA_CERTS=$certificates npm pack "$spec" --loglevel=error --no-update-notifier
        mv ./*.tgz "$out"
      '';

  unpack = package: ''
    mkdir -p "$out"/${lib.escapeShellArg package.folder}
    tar -xzf ${tarballOf package} -C "$out"/${lib.escapeShellArg package.folder} --strip-components=1 --no-same-owner
  '';
in
pkgs.runCommand "nixfied-node-modules" { } (
  builtins.concatStringsSep "" (map unpack (import ./locked-packages.nix { inherit system extra; }))
)
