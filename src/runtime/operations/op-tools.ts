import { join } from "node:path";
import { withLock } from "../../host/processes/lock.js";
import { explained, RESTORE_FAILED } from "../../presets/common/backups.js";
import type { Instance, OpTools, Tools } from "../../presets/preset.js";
import { discardStaged } from "../services/data/replace.js";
import { toolsFor, type ToolOptions } from "../services/servers/tools.js";
import type { ServiceSpec } from "../services/spec/spec.js";
import type { Session } from "../sessions/session.js";
import { backupLockOf, stagingDirOf } from "../state/paths.js";
import type { Workspace } from "../workspace/workspace.js";
import type { OperationControls } from "../observer.js";
import { switchToStaged } from "./lifecycle.js";
import { fillStaged, stagingSpec } from "./staging.js";

interface OpContext {
  workspace: Workspace;
  spec: ServiceSpec;
  session: Session;
  controls: OperationControls;
  /** Runs when the new data is whole, and the old is about to be replaced. */
  beforeSwitch?(): Promise<void>;
}

/** What a preset's op may do to the machine. */
export function opToolsFor(
  { workspace, spec, session, controls, beforeSwitch }: OpContext,
  options: ToolOptions & { signal: AbortSignal },
): OpTools {
  const toolsOf = (server: ServiceSpec): Tools => toolsFor(server, session, { ...options, takesLongAnswers: true });
  return {
    ...toolsOf(spec),
    exclusively: (work) => withLock(backupLockOf(spec.context), work),
    async replaceData<Settings>(
      settings: Partial<Settings>,
      load: (empty: Instance<Settings>, tools: Tools) => Promise<void>,
    ) {
      const folder = join(stagingDirOf(spec.context), session.entry.id);
      try {
        const empty = await stagingSpec(spec, folder, settings);
        const fill = (): Promise<void> => load(empty.instance as Instance<Settings>, toolsOf(empty));
        await fillStaged(empty, session, options.signal, fill).catch((error: unknown) => {
          throw explained(RESTORE_FAILED, error);
        });
        await beforeSwitch?.();
        await switchToStaged(workspace, spec.name, folder, controls);
      } finally {
        await discardStaged(folder);
      }
    },
  };
}
