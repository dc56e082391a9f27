import { join } from "node:path";
import { readJson } from "../../host/files.js";
import { ISOLATION_FILE, ISOLATION_TARGET, type IsolationReport } from "../../kernel/isolation/report.js";
import type { ServiceEvent, StoredEvent } from "../../kernel/runs/events.js";
import type { RunRecord } from "../../kernel/runs/records.js";
import { checkoutPathsOf } from "../../runtime/checkout/open-checkout.js";
import { RegistryReader } from "../../runtime/registry/reader.js";
import type { ProjectFacts } from "../controls.js";
import { factsOf, type ProjectLoader } from "../project/loader.js";
import { findBegunRun, withRegistry } from "./registry.js";

export const DEFAULT_RUN_LIMIT = 20;

export interface PastRun {
  record: RunRecord;
  project: ProjectFacts;
  /** Present for a run of `test-isolation`. */
  isolation: IsolationReport | undefined;
  /** The events of the services that the run started, the oldest first. */
  serviceEvents: (StoredEvent & ServiceEvent)[];
  /** Where a page about the run may be written. */
  pageFile: string;
}

/** Lists the checkout's latest runs, the newest first. */
export function listRuns(loader: ProjectLoader, limit = DEFAULT_RUN_LIMIT): Promise<RunRecord[]> {
  return withRegistry(loader, (registry) => registry.recentRuns(limit).map((run) => registry.settled(run).record));
}

/** Returns a function that lists the latest runs as they are stored. It writes nothing, and recovers no crashed run. */
export async function storedRunsReader(loader: ProjectLoader): Promise<() => RunRecord[]> {
  const project = await loader.openProject();
  return () => {
    const registry = new RegistryReader(checkoutPathsOf(project, loader.caller.env).registryDir);
    return registry.recentRuns(DEFAULT_RUN_LIMIT).map(({ record }) => record);
  };
}

/** Reads the run whose id begins with the prefix. */
export function readRun(loader: ProjectLoader, prefix: string): Promise<PastRun> {
  return withRegistry(loader, async (registry, paths) => {
    const { record, started } = findBegunRun(registry, paths, prefix);
    const serviceEvents: PastRun["serviceEvents"] = [];
    for (const event of registry.events(record.runId)) {
      if (event.runId !== record.runId) continue;
      if (event.type === "run.started") break;
      if ("service" in event) serviceEvents.unshift(event);
    }
    const isIsolationTest = record.target === ISOLATION_TARGET;
    return {
      record,
      project: factsOf(await loader.openProject()),
      isolation: isIsolationTest ? readJson<IsolationReport>(join(started.folder, ISOLATION_FILE)) : undefined,
      serviceEvents,
      pageFile: join(paths.checkoutDir, "report.html"),
    };
  });
}
