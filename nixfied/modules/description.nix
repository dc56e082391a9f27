# Options, presets and commands, as `npm run generate` describes them from the TypeScript source.
let
  description = builtins.fromJSON (builtins.readFile ./description.generated.json);
in
description
// rec {
  # A service's `preset`, else its own name if it has no command and such a preset exists.
  presetNameOf =
    name: service:
    if service.preset != null then
      service.preset
    else if service.command == null && description.presets ? ${name} then
      name
    else
      null;

  # The description of a service's preset, or null.
  presetOf =
    name: service:
    let
      presetName = presetNameOf name service;
    in
    if presetName == null then null else description.presets.${presetName} or null;
}
