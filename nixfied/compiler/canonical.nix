# The one-line Nix text of a JSON value: every name quoted and sorted, list order kept. `stateHash` hashes it.
let
  escape = builtins.replaceStrings [ "\"" "\\" "\n" "\r" "\t" "$" ] [ "\\\"" "\\\\" "\\n" "\\r" "\\t" "\\$" ];
  join = builtins.concatStringsSep "";

  writers = {
    string = text: "\"${escape text}\"";
    int = number: if number < 0 then "(${toString number})" else toString number;
    bool = builtins.toJSON;
    null = builtins.toJSON;
    list = items: "[ ${join (map (item: "${write item} ") items)}]";
    set = attrs: "{ ${join (map (name: "\"${escape name}\" = ${write attrs.${name}}; ") (builtins.attrNames attrs))}}";
  };

  write = value: writers.${builtins.typeOf value} value;
in
write
