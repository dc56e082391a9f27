# Fills in the defaults that depend on other keys.
{ lib }:
declaration: excluded:
let
  description = import ../modules/description.nix;

  sourceOptions = description.declaration.options.services.of.options.sources.of.options;
  hostSource = builtins.mapAttrs (_: option: option.default) sourceOptions;

  orElse = fallback: value: if value == null then fallback else value;
  capitalised = word: lib.toUpper (builtins.substring 0 1 word) + builtins.substring 1 (-1) word;

  # The main endpoint's key is the service's name; `console` of `minio` gets `minioConsole`.
  defaultPortKey = service: position: endpoint: {
    inherit (endpoint) name;
    value = if position == 1 then service else service + capitalised endpoint.name;
  };

  completeService =
    name: service:
    let
      preset = description.presetOf name service;
      sources = if service.sources == { } then { host = hostSource; } else service.sources;
      firstSource = if sources ? host then "host" else builtins.head (builtins.attrNames sources);
    in
    service
    // {
      inherit sources;
      preset = description.presetNameOf name service;
      ports = builtins.listToAttrs (lib.imap1 (defaultPortKey name) (preset.endpoints or [ ])) // service.ports;
      needs = orElse (builtins.filter (need: declaration.services ? ${need}) (preset.defaultNeeds or [ ])) service.needs;
      readyTimeoutSec = orElse (orElse 60 (preset.readyTimeoutSec or null)) service.readyTimeoutSec;
      defaultSource = orElse firstSource service.defaultSource;
    };
  services = builtins.mapAttrs completeService declaration.services;

  basePortsOf =
    name: service:
    map (endpoint: { ${service.ports.${endpoint.name}} = endpoint.port; }) (
      lib.optionals service.enable ((description.presetOf name service).endpoints or [ ])
    );
  ofAllServices = listOf: builtins.foldl' (all: one: all // one) { } (builtins.concatLists (lib.mapAttrsToList listOf services));
  ports = ofAllServices basePortsOf // declaration.ports;

  # A preset's usual port is left out if the project declares that key's port, or if a slot could get it.
  span =
    builtins.foldl' (most: env: if env.offset > most then env.offset else most) 0 (builtins.attrValues declaration.envs)
    # A larger stride leaves the range of ports just the same, and could overflow.
    + declaration.slots.max * (if declaration.slots.stride > 65536 then 65536 else declaration.slots.stride);
  isFree =
    port:
    builtins.all (base: port < base || port > base + span) (builtins.attrValues ports)
    && !builtins.any (builtins.elem port) (builtins.attrValues declaration.usualPorts);
  usualPortsOf =
    name: service:
    lib.mapAttrsToList (
      endpoint: port:
      let
        key = service.ports.${endpoint};
      in
      if service.enable && !declaration.ports ? ${key} && isFree port then { ${key} = [ port ]; } else { }
    ) ((description.presetOf name service).usualPorts or { });

  completeWorkflow =
    id: workflow:
    workflow
    // {
      execution = workflow.execution // {
        parallel = orElse (lib.hasPrefix "workflow.ci." id) workflow.execution.parallel;
      };
    };
in
declaration
// {
  version = 1;
  project = declaration.project // {
    name = orElse declaration.project.id declaration.project.name;
  };
  usualPorts = ofAllServices usualPortsOf // declaration.usualPorts;
  workflows = builtins.mapAttrs completeWorkflow declaration.workflows;
  inherit ports services excluded;
}
