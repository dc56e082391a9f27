import { presetNamed } from "../../../presets/index.js";
import type { ModelInSlot } from "../../workspace/workspace.js";
import { select, type Selection } from "../selection.js";
import { presentFolders } from "./binaries.js";

/**
 * Returns advice for when the selected source cannot be installed: which other sources have the server on this machine.
 */
export function otherSourcesAdvice(workspace: ModelInSlot, selection: Selection): string {
  const { name, service, sourceKey } = selection;
  const server = presetNamed(service.preset)?.server;
  const works = (candidate: Selection): boolean => presentFolders(candidate, workspace.context).length > 0;
  const others = Object.keys(service.sources).flatMap((key) => (key === sourceKey ? [] : select(workspace, name, key)));
  const declared = others.filter(works).map((other) => `"${other.sourceKey}"`);
  if (declared.length > 0)
    return `Its server is here in the source ${declared.join(" and ")}: set services.${name}.defaultSource to that.`;
  const undeclared = [
    ...(works({ ...selection, kind: "host" }) ? ['{ "host": {} }'] : []),
    ...(server?.embedded && works({ ...selection, kind: "embedded" }) ? ['{ "npm": { "embedded": true } }'] : []),
  ];
  if (undeclared.length > 0)
    return `A server is installed here: set services.${name}.sources to ${undeclared.join(" or ")}.`;
  return `No other source has its server here. Use an image source, or install it${server ? `: ${server.install}` : ""}.`;
}
