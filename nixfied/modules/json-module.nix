# A JSON declaration as a module. As on the command line, it may have comments and trailing commas.
file:
let
  text = builtins.readFile file;

  # Split only at short delimiters: a pattern for a whole string would overflow the stack on a long one.
  tokens = map (part: if builtins.isList part then builtins.head part else part) (
    builtins.split ''(\\["\\]|"|//|/\*|\*/|[]},]|''\n)'' text
  );

  isBlank = token: builtins.all (part: part == "" || part == [ ]) (builtins.split "[[:space:]]" token);

  # Reads one token, dropping comments. A comma is held back until it is known that a value follows.
  read =
    { mode, comma, ... }:
    token:
    let
      to = mode: comma: output: { inherit mode comma output; };
    in
    if mode == "string" then
      to (if token == "\"" then "code" else mode) "" token
    else if mode != "code" then
      to (if token == mode then "code" else mode) comma (if token == "\n" then token else "")
    else if token == "//" then
      to "\n" comma " "
    else if token == "/*" then
      to "*/" comma " "
    else if token == "," then
      to mode token comma
    else if token == "]" || token == "}" then
      to mode "" token
    else if isBlank token then
      to mode comma token
    else
      to (if token == "\"" then "string" else mode) "" (comma + token);

  # `genericClosure` is the only loop in Nix that keeps every step's result and takes linear time.
  steps = builtins.genericClosure {
    startSet = [
      {
        key = 0;
        mode = "code";
        comma = "";
        output = "";
      }
    ];
    operator =
      step:
      if step.key == builtins.length tokens then
        [ ]
      else
        [ (read step (builtins.elemAt tokens step.key) // { key = step.key + 1; }) ];
  };

  plain = builtins.concatStringsSep "" (builtins.catAttrs "output" steps);
  declaration = builtins.addErrorContext "while reading ${toString file}" (builtins.fromJSON plain);
in
{
  _file = toString file;
  key = toString file;
  config.nixfied = removeAttrs declaration [ "$schema" ];
  config._nixfied.jsonFiles.${builtins.unsafeDiscardStringContext (toString file)} = text;
}
