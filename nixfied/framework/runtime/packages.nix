# Nixfied itself, built from its source. Nothing here depends on a project.
{
  lib,
  pkgs,
  system,
  source,
}:
let
  manifest = builtins.fromJSON (builtins.readFile ../../../package.json);
  nodeModulesWith = import ./node-modules.nix { inherit lib pkgs system; };
  node = "${pkgs.nodejs}/bin/node";

  # Build steps that leave a writable copy of the source, ready for its scripts, as the working folder.
  unpackSourceWith = extraPackages: ''
    cp -R ${source} source
    chmod -R u+w source
    cd source
    rm -rf node_modules
    cp -R ${nodeModulesWith extraPackages}/node_modules node_modules
  '';

  nixfied =
    pkgs.runCommand "nixfied-${manifest.version}"
      {
        passthru = { inherit pkgs unpackSourceWith; };
        meta = {
          inherit (manifest) description;
          mainProgram = "nixfied";
        };
      }
      ''
        ${unpackSourceWith [ ]}
        HOME=$TMPDIR ${node} scripts/build.mjs --bundles-only
        sed -i '1s|^#!/usr/bin/env node$|#!${node}|' dist/*.cjs
        sed -i '1s|^#!/bin/sh$|#!${pkgs.runtimeShell}|' dist/libexec/nixfied dist/libexec/svc
        # The runtime starts commands with this bash, whichever is on PATH.
        mkdir dist/tools
        ln -s ${pkgs.runtimeShell} dist/tools/bash

        mkdir -p "$out/bin" "$out/lib/nixfied/node_modules"
        for entry in package.json ${lib.escapeShellArgs manifest.files}; do
          if [ -e "$entry" ]; then cp -R --parents "$entry" "$out/lib/nixfied"; fi
        done
        for dependency in ${lib.escapeShellArgs (builtins.attrNames manifest.dependencies)}; do
          cp -R --parents "node_modules/$dependency" "$out/lib/nixfied"
        done
        ln -s ../lib/nixfied/dist/nixfied.cjs "$out/bin/nixfied"
        ln -s ../lib/nixfied/dist/nixfied-kernel.cjs "$out/bin/nixfied-kernel"
      '';

  nixfied-runtime =
    pkgs.runCommand "nixfied-runtime-${manifest.version}"
      {
        meta = {
          description = "Runs the compiled assets in NIXFIED_ASSETS: Nixfied with its kernel and without its compiler";
          mainProgram = "nixfied-runtime";
        };
      }
      ''
        mkdir -p "$out/bin"
        cp -R ${nixfied}/lib "$out/lib"
        chmod -R u+w "$out"
        cd "$out/lib/nixfied"
        rm -r node_modules features docs dist/{nixfied.*,nixfied-compile.*,*.js,*.js.map} dist/vendor/{zod,sucrase}.cjs
        ln -s ../lib/nixfied/dist/nixfied-runtime.cjs "$out/bin/nixfied-runtime"
      '';

  nixfied-kernel =
    pkgs.runCommand "nixfied-kernel-${manifest.version}"
      {
        meta = {
          description = "Answers in JSON from compiled assets: a plan, the replay of a registry, or a run's summary";
          mainProgram = "nixfied-kernel";
        };
      }
      ''
        mkdir -p "$out/bin" "$out/lib"
        cp ${nixfied}/lib/nixfied/dist/nixfied-kernel.{cjs,bundle.cjs} "$out/lib"
        ln -s ../lib/nixfied-kernel.cjs "$out/bin/nixfied-kernel"
      '';

  nixfied-verifier =
    pkgs.runCommand "nixfied-verifier-${manifest.version}"
      {
        meta = {
          description = "The whole command with cucumber, which `verify` needs";
          mainProgram = "nixfied";
        };
      }
      ''
        cp -R ${nixfied} "$out"
        chmod -R u+w "$out"
        rm -r "$out/lib/nixfied/node_modules"
        ln -s ${nodeModulesWith [ "@cucumber/cucumber" ]}/node_modules "$out/lib/nixfied/node_modules"
      '';
in
{
  inherit nixfied nixfied-runtime nixfied-kernel nixfied-verifier;
}
