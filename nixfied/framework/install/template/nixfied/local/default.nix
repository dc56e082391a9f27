# Your own overrides. Nothing loads this file by itself, and no upgrade overwrites it.
# To use it, pass `localOverrides = [ ./nixfied/local/default.nix ];` in flake.nix.
{ lib, ... }:
{
  # nixfied.slots.default = lib.mkForce "auto";
  # nixfied.graph.excludedServices = [ "redis" ];
}
