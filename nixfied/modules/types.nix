# Turns the description's nodes into the module system's types and options.
{ lib, checkNames }:
let
  inherit (lib) types;

  leaf =
    name: description: check:
    lib.mkOptionType {
      inherit name description check;
      descriptionClass = "noun";
      merge = lib.mergeEqualOption;
    };

  # The largest integer that JavaScript holds exactly. The description uses it to mean "no limit".
  largest = 9007199254740991;

  integer =
    { min, max, ... }:
    leaf "nixfiedInteger" (
      if max < largest then
        "integer from ${toString min} to ${toString max}"
      else if min > -largest then
        "integer of at least ${toString min}"
      else
        "integer"
    ) (value: builtins.isInt value && value >= min && value <= max);

  package = leaf "nixfiedPackage" "package, path or string" (
    value: builtins.isString value || builtins.isPath value || value ? outPath
  );

  json =
    types.nullOr (
      types.oneOf [
        types.bool
        types.int
        types.str
        (types.listOf json)
        (types.attrsOf json)
      ]
    )
    // {
      description = "JSON value without fractions";
    };

  variants =
    { kinds, ... }:
    let
      byKind = builtins.mapAttrs (_: typeOf) kinds;
    in
    lib.mkOptionType {
      name = "nixfiedVariants";
      description = "attribute set whose `kind` is one of ${builtins.concatStringsSep ", " (builtins.attrNames kinds)}";
      check = value: builtins.isString (value.kind or null) && kinds ? ${value.kind};
      merge = loc: defs: byKind.${(builtins.head defs).value.kind}.merge loc defs;
    };

  submodule = module: types.submodule ([ module ] ++ lib.optional (!checkNames) { _module.check = false; });

  constructors = {
    inherit integer variants;
    string = _: types.str;
    boolean = _: types.bool;
    package = _: package;
    path = _: leaf "nixfiedPath" "path or string" (value: builtins.isString value || builtins.isPath value);
    json = _: json;
    settings = _: types.attrsOf json;
    enum = node: types.enum node.values;
    list = node: types.listOf (typeOf node.of);
    record = node: types.attrsOf (typeOf node.of);
    nullable = node: types.nullOr (typeOf node.of);
    either = node: types.oneOf (map typeOf node.choices);
    object = node: submodule { options = optionsOf node; };
  };

  typeOf = node: constructors.${node.type} node;

  optionWith =
    type: node:
    lib.mkOption (
      {
        inherit type;
      }
      // builtins.intersectAttrs {
        default = null;
        description = null;
      } node
    );

  # A group such as `execution` is plain nested options, which cost far less than a submodule.
  isGroup = node: node.type == "object" && node.default or { } == { };

  optionsOf =
    object:
    builtins.mapAttrs (_: node: if isGroup node then optionsOf node else optionWith (typeOf node) node) object.options;
in
{
  inherit
    typeOf
    optionWith
    optionsOf
    submodule
    ;
}
