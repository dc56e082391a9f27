import { refuseDisabled } from "../../kernel/runs/plan.js";
import { checkServiceName, checkSourceKey } from "../../kernel/services/policy.js";
import type { Assets } from "../../model/assets.js";
import { codedError } from "../../model/errors.js";
import { unknownName } from "../../model/names.js";
import { checkOneOfMany, checkService } from "../../runtime/services/checks.js";
import type { ProbeResult } from "../data.js";
import type { ProjectLoader } from "../project/loader.js";

export interface ProbeRequest {
  probe: "health" | "ready";
  /** The source to probe. The default is the one that is running, or else the service's default source. */
  source: string | undefined;
  /** How long `ready` waits. The default is the service's `readyTimeoutSec`. */
  timeoutSec: number | undefined;
  signal?: AbortSignal;
}

const sourceKeysOf = (assets: Assets, name: string): string[] => Object.keys(checkServiceName(assets, name).sources);

function skipped(assets: Assets, name: string, { source }: ProbeRequest, detail: string): ProbeResult {
  return { name, source: source ?? checkServiceName(assets, name).defaultSource, status: "skipped", detail };
}

export async function probeService(loader: ProjectLoader, name: string, request: ProbeRequest): Promise<ProbeResult> {
  const workspace = await loader.openWorkspace();
  const { assets, context } = workspace;
  const service = checkServiceName(assets, name);
  if (context.excluded.includes(name)) return skipped(assets, name, request, "excluded");
  refuseDisabled(assets, [name]);
  checkSourceKey(name, service, request.source);
  return checkService(workspace, name, request);
}

/** Probes every enabled service. With a source, those that have no source of that key are skipped. */
export async function probeAllServices(loader: ProjectLoader, request: ProbeRequest): Promise<ProbeResult[]> {
  const workspace = await loader.openWorkspace();
  const { assets, context } = workspace;
  const { source } = request;
  const names = Object.keys(assets.model.services).filter((name) => assets.model.services[name]?.enable);
  const keys = [...new Set(names.flatMap((name) => sourceKeysOf(assets, name)))];
  if (source !== undefined && !keys.includes(source))
    throw codedError("unknown-source", `--source: no enabled service has it: ${unknownName("source", source, keys)}`);
  const probe = async (name: string): Promise<ProbeResult> => {
    if (context.excluded.includes(name)) return skipped(assets, name, request, "excluded");
    const own = sourceKeysOf(assets, name);
    if (source !== undefined && !own.includes(source))
      return skipped(assets, name, request, `it has no source "${source}", only ${own.join(", ")}`);
    const result = await checkOneOfMany(workspace, name, request);
    return { ...result, source: source ?? result.source };
  };
  return Promise.all(names.map(probe));
}
