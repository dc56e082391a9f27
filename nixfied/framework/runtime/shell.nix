# The development shell: the project's command, and every tool that one of its tasks has.
{
  lib,
  pkgs,
  flake,
  compiled,
  launcher,
  servers,
  packages,
}:
let
  inherit (compiled) declaration;

  taskInputs = builtins.concatLists (builtins.catAttrs "runtimeInputs" (builtins.attrValues declaration.tasks));
  # Many tasks name the same package, and the shell needs it once.
  once =
    tools:
    builtins.catAttrs "tool" (
      builtins.genericClosure {
        startSet = map (tool: { inherit tool; key = toString tool; }) tools;
        operator = _: [ ];
      }
    );
  tools = builtins.partition (tool: tool ? outPath) (once (declaration.packages ++ servers ++ taskInputs));

  # A folder that is no package is absolute, or else in the checkout.
  addFolder =
    tool:
    let
      folder = compiled.folderOf tool;
      bin = lib.escapeShellArg "${folder}/bin";
    in
    if lib.hasPrefix "/" folder then
      "PATH=${bin}:$PATH\n"
    else
      "[[ -z \${NIXFIED_SHELL_CHECKOUT-} ]] || PATH=$NIXFIED_SHELL_CHECKOUT/${bin}:$PATH\n";

  helper = "${packages.nixfied-runtime}/lib/nixfied/dist/nixfied-helper.cjs";
in
pkgs.mkShellNoCC {
  name = "nixfied-shell";
  packages = [ launcher ] ++ tools.right;
  # The checkout is found now, while it still has the files that Nix read.
  shellHook = ''
    export NIXFIED_SHELL_SOURCE=${lib.escapeShellArg flake.source}
    if NIXFIED_SHELL_CHECKOUT=$(${flake.variables} PATH=$PATH:${pkgs.gitMinimal}/bin ${helper} enter-shell); then
      export NIXFIED_SHELL_CHECKOUT
    else
      unset NIXFIED_SHELL_SOURCE NIXFIED_SHELL_CHECKOUT
    fi
    ${builtins.foldl' (later: tool: addFolder tool + later) "" tools.wrong}
    export PATH=$PATH:${pkgs.nodejs}/bin
  '';
}
