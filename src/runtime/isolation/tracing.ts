import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { realPathOf, removeTree } from "../../host/files.js";
import { readTrace } from "../../host/observing/trace-reader.js";
import { isWithin } from "../../kernel/isolation/file-rules.js";
import type { ObservedAction } from "../../kernel/isolation/observations.js";
import { traceFileOf } from "../sessions/watch.js";
import { notTraced } from "./cell-failures.js";
import type { Cell } from "./cell.js";
import { commandsOf, type Observer } from "./observer.js";

/**
 * Resolves the links in a written path, which a trace mostly holds as the program spelled it. The last component is not
 * resolved, since the link itself may be what was written. Writes in the cell's own folders are dropped.
 */
function withRealPath(action: ObservedAction, { observation }: Cell): ObservedAction[] {
  if (action.type !== "write" || !action.path.startsWith("/")) return [action];
  if (observation.ownFolders.some((folder) => isWithin(action.path, folder))) return [];
  return [
    {
      ...action,
      path: action.path.startsWith("/proc/")
        ? action.path
        : join(realPathOf(dirname(action.path)), basename(action.path)),
    },
  ];
}

async function tracedActions(cell: Cell): Promise<ObservedAction[]> {
  const { folder } = cell.context.watch;
  const actions: ObservedAction[][] = [];
  for (const { ownerTag, actor, cwd } of commandsOf(cell)) {
    // A command started by a traced command has no file of its own: it appears in the outer command's trace.
    if (!existsSync(traceFileOf(folder, ownerTag))) continue;
    const { actions: traced, isWhole } = await readTrace(traceFileOf(folder, ownerTag), cwd);
    if (!isWhole && cell.report.status === "passed") cell.observation.failures.push(notTraced(actor));
    actions.push(traced.flatMap((seen) => withRealPath({ ...seen, actor }, cell)));
  }
  removeTree(folder);
  return actions.flat();
}

/** The observer that uses strace. Each command starts its own tracer, so this only reads the traces at the end. */
export const tracing: Observer = { tripwires: [], finish: async () => tracedActions };
