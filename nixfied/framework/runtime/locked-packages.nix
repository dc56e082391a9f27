# The npm packages that `scripts/build.mjs --bundles-only` needs on a system, and the `extra` ones, from package-lock.json.
{ system, extra }:
let
  readJson = file: builtins.fromJSON (builtins.readFile file);
  locked = (readJson ../../../package-lock.json).packages;
  wanted = [ "esbuild" ] ++ extra ++ builtins.attrNames (readJson ../../../scripts/vendored.json // locked."".dependencies);

  platform = builtins.match "(.*)-(.*)" system;
  os = builtins.elemAt platform 1;
  cpu =
    {
      x86_64 = "x64";
      aarch64 = "arm64";
    }
    .${builtins.head platform} or (throw "nixfied: ${system} is not supported; use x86_64 or aarch64.");
  fits = { key }: builtins.elem os (locked.${key}.os or [ os ]) && builtins.elem cpu (locked.${key}.cpu or [ cpu ]);

  # Resolves a package as Node does, from the nearest node_modules that has it.
  find =
    from: name:
    if from == "." then
      { key = "node_modules/${name}"; }
    else if locked ? "${from}/node_modules/${name}" then
      { key = "${from}/node_modules/${name}"; }
    else
      find (dirOf from) name;

  dependenciesOf =
    { key }:
    let
      names = builtins.attrNames (locked.${key}.dependencies or { } // locked.${key}.optionalDependencies or { });
    in
    builtins.filter fits (map (find key) names);

  describe =
    { key }:
    let
      inherit (locked.${key}) version integrity;
      name = locked.${key}.name or (builtins.head (builtins.match ".*node_modules/(.*)" key));
    in
    {
      inherit integrity;
      folder = key;
      tarball = "${name}/-/${baseNameOf name}-${version}.tgz";
      fileName = "${builtins.replaceStrings [ "@" "/" ] [ "" "-" ] name}-${version}.tgz";
    };
in
map describe (
  builtins.genericClosure {
    startSet = map (find ".") wanted;
    operator = dependenciesOf;
  }
)
