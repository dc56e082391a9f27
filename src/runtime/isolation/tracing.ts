import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isFile, realPathOf, removeTree } from "../../host/files.js";
import { ProcessActions, type SystemAction } from "../../host/observing/actions.js";
import { readTrace } from "../../host/observing/trace-reader.js";
import { isFreeToWrite } from "../../kernel/isolation/file-rules.js";
import { isWithin } from "../../kernel/isolation/harmless.js";
import type { IsolationScope, ObservedAction } from "../../kernel/isolation/observations.js";
import { isThisMachine } from "../../kernel/isolation/port-owners.js";
import { inOriginal } from "../state/copy-layout.js";
import { product } from "../product.js";
import { traceFileOf } from "../sessions/watch.js";
import { notTraced } from "./cell-failures.js";
import type { Cell } from "./cell.js";
import { isNearCopy } from "./missing-files.js";
import { commandsOf, type Observer } from "./observer.js";

const TEMPORARY = /^(\/tmp|\/var\/tmp|\/dev\/shm)\//;
/**
 * Matches files that a cell may read in the original checkout: dependencies, git's files, and what a nested `nixfied`
 * loads.
 */
const NOT_THE_PROJECTS_CODE =
  /\/(node_modules|site-packages|\.git|\.yarn)(\/|$)|\/(\.env|\.pnp\.\w+(\.mjs)?|pyvenv\.cfg|package\.json)$/;
const MAX_REMEMBERED_FOLDERS = 10_000;

/**
 * Makes the filter for one cell's trace. It drops what no rule looks at, which is nearly all of it, so that memory does
 * not grow with the trace.
 */
function refinerFor(cell: Cell, scope: IsolationScope): (action: SystemAction) => SystemAction | undefined {
  const { context, observation, report } = cell;
  const realFolders = new Map<string, string>();
  const isFree = (path: string): boolean => isFreeToWrite(path, observation.ownFolders, scope);

  // A trace usually has a path as the program wrote it, so resolve links in its folder. The last segment is not
  // resolved, because the call may act on a link itself.
  function withRealFolder(path: string): string {
    if (!path.startsWith("/") || path.startsWith("/proc/")) return path;
    if (realFolders.size > MAX_REMEMBERED_FOLDERS) realFolders.clear();
    const folder = dirname(path);
    if (!realFolders.has(folder)) realFolders.set(folder, realPathOf(folder));
    return join(realFolders.get(folder) as string, basename(path));
  }

  function isRelevantRead(path: string): boolean {
    if (isWithin(path, scope.checkout))
      return (
        !NOT_THE_PROJECTS_CODE.test(path) && !isWithin(path, dirname(product.folder)) && !isFree(path) && isFile(path)
      );
    return TEMPORARY.test(path) && !isFree(path);
  }

  return (action) => {
    if (action.type === "connect" && !isThisMachine(action.host, scope.addresses)) return undefined;
    if (action.type === "connect") return { ...action, host: withRealFolder(action.host) };
    if (!("path" in action)) return action;
    if (action.type === "read") return isRelevantRead(action.path) ? action : undefined;
    if (action.type === "missing") {
      if (report.status !== "failed" || !isNearCopy(context, action.path)) return undefined;
      return action.path.endsWith("/.git") || existsSync(inOriginal(context, action.path)) ? action : undefined;
    }
    const path = withRealFolder(action.path);
    return isFree(path) ? undefined : { ...action, path };
  };
}

async function tracedActions(cell: Cell, scope: IsolationScope): Promise<ObservedAction[]> {
  const { folder } = cell.context.cell;
  const refine = refinerFor(cell, scope);
  const all: ObservedAction[][] = [];
  for (const { ownerTag, actor, cwd } of commandsOf(cell)) {
    // A command started by a traced command has no file of its own: it appears in the outer command's trace.
    if (!existsSync(traceFileOf(folder, ownerTag))) continue;
    const actions = new ProcessActions(refine);
    const isWhole = await readTrace(traceFileOf(folder, ownerTag), cwd, actions);
    if (!isWhole && cell.report.status === "passed") cell.observation.failures.push(notTraced(actor));
    cell.noteOverflow(actor, actions.overflowed);
    all.push(actions.list().map((action) => ({ ...action, actor })));
  }
  removeTree(folder);
  return all.flat();
}

/** The observer that uses strace. Each command starts its own tracer, so this only reads the traces at the end. */
export const tracing = (scope: IsolationScope): Observer => ({
  tripwires: [],
  finish: async () => (cell) => tracedActions(cell, scope),
});
