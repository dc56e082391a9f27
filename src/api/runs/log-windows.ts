import { olderHalfOf } from "../../host/logs/bounded-log.js";
import { readLogWindow, type LogWindow, type WindowRequest } from "../../host/logs/log-window.js";
import { checkServiceName } from "../../kernel/services/policy.js";
import { serviceLogOf } from "../../runtime/state/paths.js";
import type { ProjectLoader } from "../project/loader.js";
import { checkHasLog } from "./logs.js";
import { findBegunRun, withRegistry } from "./registry.js";

export type NamedWindow = LogWindow & { name: string };

/** Reads the end of a service's log. It takes no slot, and reads a bounded part however large the log is. */
export async function serviceLogWindow(
  loader: ProjectLoader,
  name: string,
  request: WindowRequest,
): Promise<NamedWindow> {
  const { assets, context } = await loader.openWorkspace({ readOnly: true });
  checkServiceName(assets, name);
  const log = serviceLogOf(context, name);
  return { name, ...(await readLogWindow([olderHalfOf(log), log], request)) };
}

/** More units than this do not fit a page or an answer. */
const MAX_UNITS = 8;

/** Reads the end of a unit's log. Without a unit it takes the failed ones, or else the latest that have printed. */
export async function runLogWindows(
  loader: ProjectLoader,
  prefix: string,
  request: WindowRequest & { unit?: string },
): Promise<NamedWindow[]> {
  const run = await withRegistry(loader, (registry, paths) => findBegunRun(registry, paths, prefix));
  checkHasLog(run, request.unit);
  const logged = run.record.units.filter(({ name, log }) => log !== null && (request.unit ?? name) === name);
  const failed = logged.filter(({ status }) => status === "failed");
  const units = (failed.length > 0 ? failed : logged).slice(-MAX_UNITS);
  return Promise.all(
    units.map(async ({ name, log }) => ({ name, ...(await readLogWindow([log as string], request)) })),
  );
}
