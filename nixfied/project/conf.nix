{ lib, pkgs, ... }:
{
  nixfied = {
    project = {
      id = "nixfied";
      name = "Nixfied";
    };

    packages = [ pkgs.nodejs ];

    ports.api = lib.mkDefault 3400;

    services = {
      postgres = { };
      cache.preset = "redis";
      api = {
        summary = "Counts visits in the cache";
        command = "exec node ${./api.mjs}";
        ports.http = "api";
        needs = [ "cache" ];
        probes.ready = [ { kind = "http"; } ];
      };
      reth.enable = false;
      helios.enable = false;
    };

    isolation.run = [
      "run-workflow"
      "workflow.test.services"
    ];
  };
}
