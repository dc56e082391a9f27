import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ASSET_FILES, ASSETS_VERSION, type Assets } from "../../model/assets.js";
import { preconditionError } from "../../model/errors.js";
import { withoutPrototypes } from "../../model/names.js";
import type { Model } from "../../model/types.js";

export type AssetSource = { folder: string } | { files: Record<string, string> };

export function readAssetFile(source: AssetSource, name: string): string {
  return "files" in source ? (source.files[name] as string) : readFileSync(join(source.folder, name), "utf8");
}

/** Fills in the options that assets from an earlier release lack, with defaults that keep that release's behaviour. */
function addNewerDefaults(model: Model): void {
  model.slots.network ??= "shared";
  model.slots.outside ??= false;
  model.slots.moveListeners ??= false;
  model.setup ??= { copy: [], tasks: [], cloneData: false };
  model.usualPorts ??= {};
  model.packages ??= [];
  model.ephemeral.git ??= false;
  model.ephemeral.scope ??= "project";
  model.dotenv ??= { export: true, expand: false };
  model.cache ??= { maxBytes: 2_000_000_000 };
  for (const task of Object.values(model.tasks)) {
    task.inputs ??= [];
    task.outputs ??= [];
    task.heavy ??= false;
  }
  for (const service of Object.values(model.services)) {
    service.prepare ??= null;
    service.watch ??= [];
    service.after ??= [];
    service.version ??= null;
    for (const source of Object.values(service.sources)) {
      source.conda ??= false;
      source.containerEntrypoint ??= [];
      source.containerMounts ??= {};
      source.containerEnv ??= {};
      source.containerPlatform ??= null;
    }
    if (service.preset === "postgres") service.settings.locale ??= null;
    if (service.preset === "mysql") service.settings.user ??= "root";
  }
}

export function readAssets(source: AssetSource): Assets {
  const read = <Value>(name: string): Value => JSON.parse(readAssetFile(source, name)) as Value;
  const { version, stateHash } = read<{ version: number; stateHash: string }>(ASSET_FILES.manifest);
  if (version !== ASSETS_VERSION) {
    throw preconditionError(
      `these assets have format ${version}, and this runtime reads ${ASSETS_VERSION}. Upgrade nixfied.`,
    );
  }
  const assets: Assets = {
    version,
    stateHash,
    model: read(ASSET_FILES.model),
    executionGraph: read(ASSET_FILES.executionGraph),
    serviceCatalog: read(ASSET_FILES.serviceCatalog),
    validation: read(ASSET_FILES.validation),
  };
  const { model, executionGraph, serviceCatalog } = assets;
  addNewerDefaults(model);
  withoutPrototypes(model.tasks, model.workflows, model.services, model.envs, model.ports, model.excluded.tasks);
  withoutPrototypes(model.usualPorts, executionGraph.tasks, executionGraph.workflows, serviceCatalog.services);
  return assets;
}
