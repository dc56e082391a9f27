# Nix reads `.#test.redis` as a path of two names, and an app may not hold another app. `nix run` also looks in
# `legacyPackages`, which may be nested, so the commands with a dot are there as well.
{ launcherFor, commands }:
let
  # Each entry is a command with the names of its path that are not yet used.
  treeOf =
    entries:
    builtins.mapAttrs (_: nodeOf) (builtins.groupBy ({ names, ... }: builtins.head names) entries);

  nodeOf =
    entries:
    let
      here = builtins.partition ({ names, ... }: builtins.length names == 1) entries;
      below = treeOf (map (entry: entry // { names = builtins.tail entry.names; }) here.wrong);
    in
    if here.right == [ ] then below else launcherFor [ (builtins.head here.right).command ] // below;

  entryOf = command: {
    inherit command;
    names = builtins.filter builtins.isString (builtins.split "\\." command);
  };
in
treeOf (builtins.filter ({ names, ... }: builtins.length names > 1) (map entryOf commands))
