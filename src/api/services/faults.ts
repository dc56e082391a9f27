import type { Fault } from "../../kernel/services/faults.js";
import { checkServiceName } from "../../kernel/services/policy.js";
import { disturbService, healService } from "../../runtime/operations/faults.js";
import { activeServices } from "../../runtime/workspace/workspace.js";
import type { ProjectLoader } from "../project/loader.js";

/** Cuts off, delays, pauses or crashes one service of the caller's slot. */
export async function disturb(loader: ProjectLoader, service: string, fault: Fault): Promise<void> {
  const workspace = await loader.openWorkspace();
  checkServiceName(workspace.assets, service);
  await disturbService(workspace, service, fault, loader.caller.notifier);
}

/** Ends the faults of one service, or of all. Returns the services that had one. */
export async function heal(loader: ProjectLoader, service?: string): Promise<string[]> {
  const workspace = await loader.openWorkspace();
  if (service !== undefined) checkServiceName(workspace.assets, service);
  const names = service === undefined ? activeServices(workspace) : [service];
  // They are healed together, because a crashed service may start only once the one that it needs is back.
  const results = await Promise.allSettled(names.map((name) => healService(workspace, name)));
  return names.filter((_, index) => {
    const result = results[index];
    if (result?.status === "rejected") throw result.reason;
    return result?.value;
  });
}
