import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { removeTree } from "../../host/files.js";
import { readTrace } from "../../host/observing/trace-reader.js";
import { isWithin } from "../../kernel/isolation/file-rules.js";
import type { ObservedAction } from "../../kernel/isolation/observations.js";
import { traceFileOf } from "../sessions/watch.js";
import { notTraced } from "./cell-failures.js";
import type { Cell } from "./cell.js";
import { commandsOf, type Observer } from "./observer.js";
import { realPathOf } from "./scope.js";

/** A trace holds most paths as the program spelled them. The last part stays: a link itself may be what was written. */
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
    // A command inside another is in that one's trace.
    if (!existsSync(traceFileOf(folder, ownerTag))) continue;
    const { actions: traced, isWhole } = await readTrace(traceFileOf(folder, ownerTag), cwd);
    if (!isWhole && cell.report.status === "passed") cell.observation.failures.push(notTraced(actor));
    actions.push(traced.flatMap((seen) => withRealPath({ ...seen, actor }, cell)));
  }
  removeTree(folder);
  return actions.flat();
}

/** Each command brings its own tracer, so there is nothing to do until the traces are read. */
export const tracing: Observer = { tripwires: [], finish: async () => tracedActions };
