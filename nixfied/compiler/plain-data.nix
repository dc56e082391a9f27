# Copies the options' values as JSON data: packages become folders, and options that a project added are left out.
{ paths }:
let
  description = import ../modules/description.nix;
  inherit (description.declaration.options) services;

  copiers = {
    package = _: paths.folderOf;
    path = _: path: paths.relative (toString path);
    list = node: map (copy node.of);
    record = node: builtins.mapAttrs (_: copy node.of);
    nullable = node: value: if value == null then null else copy node.of value;
    variants = node: value: copy node.kinds.${value.kind} value;
    object = node: value: builtins.mapAttrs (key: option: copy option value.${key}) node.options;
  };

  copy = node: if copiers ? ${node.type} then copiers.${node.type} node else value: value;

  copyService =
    name: service:
    let
      preset = description.presetOf name service;
    in
    copy services.of service // (if preset == null then { } else { settings = copy preset.settings service.settings; });
in
declaration:
copy description.declaration declaration // { services = builtins.mapAttrs copyService declaration.services; }
