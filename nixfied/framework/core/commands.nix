# The names and summaries of a project's commands, as `help` lists them.
{ lib, model }:
let
  description = import ../../modules/description.nix;

  inGroups = isWanted: builtins.mapAttrs (_: { summary, ... }: summary) (lib.filterAttrs (_: { group, ... }: isWanted group) description.commands);
  # A project's own command wins over one of these groups.
  yields = group: group == "project" || group == "everyday";
  standard = inGroups (group: group == "project");
  builtIn = inGroups (group: group != "project");
  reserved = inGroups (group: !yields group);

  matching =
    pattern: declared:
    builtins.groupBy (target: target.command) (
      builtins.concatMap (
        id:
        let
          parts = builtins.match pattern id;
        in
        lib.optional (parts != null) {
          inherit id;
          command = builtins.head parts;
          mode = builtins.elemAt parts 1;
          summary = declared.${id}.summary or "";
          isDefault = declared.${id}.default;
        }
      ) (builtins.attrNames declared)
    );
  tasks = matching "task\\.(.+)" (model.tasks // model.excluded.tasks);
  workflows = matching "workflow\\.([^.]+)" model.workflows;
  modesOf = matching "workflow\\.([^.]+)\\.(.+)" model.workflows;

  summaryOf =
    command: _:
    let
      modes = modesOf.${command} or [ ];
      defaultModes = if builtins.length modes == 1 then modes else builtins.filter (mode: mode.isDefault) modes;
      unchosen = {
        id = "a workflow";
        summary = "";
      };
      target = builtins.head (tasks.${command} or workflows.${command} or (defaultModes ++ [ unchosen ]));
    in
    (if target.summary != "" then target.summary else standard.${command} or "Run ${target.id}")
    + (if modes == [ ] then "" else " (modes: ${builtins.concatStringsSep ", " (builtins.catAttrs "mode" modes)})");

  opsOf =
    name: service:
    let
      own = builtins.mapAttrs (op: { summary, ... }: if summary == "" then "Run its ${op} op" else summary) service.ops;
    in
    lib.optionals service.enable (
      lib.mapAttrsToList (op: summary: {
        name = "svc::${name}::${op}";
        value = "${name}: ${summary}";
      }) (description.commonOps // (description.presetOf name service).ops or { } // own)
    );
in
{
  inherit builtIn;
  project = standard // builtins.mapAttrs summaryOf (removeAttrs (tasks // workflows // modesOf) (builtins.attrNames reserved));
  services = builtins.listToAttrs (builtins.concatLists (lib.mapAttrsToList opsOf model.services));
}
