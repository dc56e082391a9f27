import { findProgram } from "../../../host/programs.js";
import { beginsWith } from "../../../kernel/services/versions.js";
import { presetNamed } from "../../../presets/index.js";
import type { SlotContext } from "../../state/paths.js";
import type { Selection } from "../selection.js";
import { condaAdvice, presentFolders } from "./binaries.js";
import { versionOfProgram } from "./versions.js";

/** Returns a warning if the source's server is not the declared version. A missing source is reported elsewhere. */
export function versionWarning(selection: Selection, context: SlotContext): string | undefined {
  const { name, service, source, sourceKey, kind } = selection;
  const server = presetNamed(service.preset)?.server;
  const wanted = service.version;
  // With `conda: true`, conda itself was asked for the version.
  if (server === undefined || wanted === null || source.conda === true) return undefined;
  const program = findProgram(server.names, presentFolders(selection, context));
  if (program === undefined) return undefined;
  const found = versionOfProgram(server, program, context);
  if (beginsWith(found, wanted)) return undefined;
  const fixes = [
    kind === "host" ? `install version ${wanted}` : `change the source "${sourceKey}"`,
    server.conda === undefined ? "use an image source" : condaAdvice(selection),
  ];
  return `service "${name}" asks for version ${wanted}, but runs ${found ?? "an unknown version"} (${program}). To get it, ${fixes.join(", or ")}.`;
}
