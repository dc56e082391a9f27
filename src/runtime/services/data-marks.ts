import { FileStates } from "../../host/content/file-states.js";
import { namesIn } from "../../host/files.js";
import { Globs } from "../../host/globs/globs.js";
import { listMatches } from "../../host/globs/list-matches.js";
import { lockHolder } from "../../host/processes/lock.js";
import { holdsData, presetNamed } from "../../presets/index.js";
import type { ServiceData } from "../cache/data-rules.js";
import { logFileIn, serviceDirOf } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import { KEEPER_FILES, keeperFile } from "./files.js";
import { select } from "./selection.js";

/** Tells the cache which of a slot's services keep data, and whether that data has changed. */
export class DataMarks implements ServiceData {
  private readonly workspace: Workspace;

  constructor(workspace: Workspace) {
    this.workspace = workspace;
  }

  /** A command has data once it has written to its SERVICE_DATA_DIR. */
  async withData(names: string[]): Promise<string[]> {
    if (names.length === 0) return [];
    return names.filter((name) => {
      const { service, kind } = select(this.workspace, name);
      const preset = presetNamed(service.preset);
      if (preset !== undefined) return holdsData(preset);
      const folder = `${serviceDirOf(this.workspace.context, name)}/data`;
      return kind === "image" || kind === "external" || namesIn(folder).length > 0;
    });
  }

  isExternal(name: string): boolean {
    return select(this.workspace, name).kind === "external";
  }

  /** A server that is up has no mark, because a client may change its data at any moment with no trace in its files. */
  async markOf(name: string, signal?: AbortSignal): Promise<string | undefined> {
    const folder = serviceDirOf(this.workspace.context, name);
    if (this.isExternal(name) || lockHolder(keeperFile(folder, "lock")) !== undefined) return undefined;
    // A container's data is in a volume that we cannot see, but every start adds to the log.
    const ofContainer = select(this.workspace, name).kind === "image" ? [KEEPER_FILES.container, logFileIn(".")] : [];
    const options = { followsLinks: true, packages: "all", signal } as const;
    const { paths } = await listMatches(folder, new Globs(["data", ...ofContainer]), options);
    return (await new FileStates(folder).stampOfAll([...paths], signal)).stamp;
  }
}
