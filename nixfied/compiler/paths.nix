# Paths into the project become relative, so that the hash ignores the project's files and tasks use the checkout's.
{ lib, projectRoot }:
let
  root = toString projectRoot;

  isInside = text: text == root || lib.hasPrefix "${root}/" text;

  relative =
    text:
    let
      rest = builtins.substring (builtins.stringLength root + 1) (-1) text;
    in
    if !isInside text then
      text
    else if rest == "" then
      "."
    else
      builtins.unsafeDiscardStringContext rest;
in
{
  inherit relative;

  # Gives the folder that holds a package's `bin`. A store path keeps its string context, and so lands in the closure.
  folderOf =
    package:
    if builtins.isAttrs package then
      relative "${lib.getBin package}"
    else if isInside (toString package) then
      relative (toString package)
    else
      "${package}";
}
