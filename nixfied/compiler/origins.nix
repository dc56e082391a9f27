# Records which file defines which keys, so that faults found after evaluation can name the file too.
{
  lib,
  paths,
  resolved,
}:
let
  shown = file: builtins.unsafeDiscardStringContext (paths.relative (toString file));

  definitionsOf =
    path: option:
    if option._type or null == "option" then
      map (definition: {
        inherit path;
        file = shown definition.file;
        keys = if builtins.isAttrs definition.value then builtins.attrNames definition.value else null;
      }) (builtins.filter ({ file, ... }: !builtins.elem file option.declarations) option.definitionsWithLocations)
    else
      builtins.concatLists (lib.mapAttrsToList (key: definitionsOf (path ++ [ key ])) option);

  ownOptions = builtins.intersectAttrs (import ../modules/description.nix).declaration.options resolved.options.nixfied;
in
{
  definitions = definitionsOf [ ] ownOptions;
  jsonFiles = lib.mapAttrsToList (file: text: {
    file = shown file;
    inherit text;
  }) resolved.config._nixfied.jsonFiles;
}
