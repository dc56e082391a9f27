# Removes the graph-excluded services, the services that need them and the tasks that require them.
# Of those it reads only `needs` and `requirements.services`, from `unchecked`, the evaluation that allows unknown
# names.
{
  lib,
  declared,
  unchecked,
}:
let
  description = import ../modules/description.nix;

  orElse = fallback: value: if (builtins.tryEval (builtins.deepSeq value true)).success then value else fallback;

  named = builtins.filter (name: declared.services ? ${name}) declared.graph.excludedServices;

  needsOf =
    name: service:
    let
      needs = orElse null (service.needs or [ ]);
    in
    if needs != null then needs else orElse [ ] ((description.presetOf name service).defaultNeeds or [ ]);
  needs = builtins.mapAttrs needsOf (removeAttrs unchecked.services named);

  keyed = map (key: { inherit key; });
  dependents = name: builtins.filter (other: builtins.elem name needs.${other}) (builtins.attrNames needs);
  gone = builtins.sort builtins.lessThan (
    builtins.catAttrs "key" (
      builtins.genericClosure {
        startSet = keyed named;
        operator = { key }: keyed (dependents key);
      }
    )
  );

  stubOf = _: task: {
    needs = builtins.filter (id: unchecked.tasks ? ${id}) (orElse [ ] task.needs);
    services = builtins.filter (name: builtins.elem name gone) (orElse [ ] task.requirements.services);
  };
  stubs =
    if gone == [ ] then
      { }
    else
      lib.filterAttrs (_: stub: stub.services != [ ]) (builtins.mapAttrs stubOf unchecked.tasks);
in
{
  declaration = declared // {
    services = lib.filterAttrs (_: service: service != null) (removeAttrs declared.services gone);
    tasks = removeAttrs declared.tasks (builtins.attrNames stubs);
  };
  excluded = {
    services = gone;
    tasks = stubs;
  };
}
