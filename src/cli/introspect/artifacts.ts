import { ASSET_FILES } from "../../model/assets.js";
import { REFERENCE_FILES } from "../../model/reference.js";
import { readAssetFile } from "../../runtime/workspace/assets.js";
import type { Invocation } from "../invocation.js";

export const ARTIFACTS: string[] = [...Object.values(ASSET_FILES), ...Object.values(REFERENCE_FILES)].sort();

/** Returns a function that reads the project's compiled assets and reference files by name. */
export async function openArtifacts(invocation: Invocation): Promise<(name: string) => string> {
  const { assets, source } = await invocation.project();
  const published = await invocation.source.publish?.(assets);
  return (name) => published?.[name] ?? readAssetFile(source, name);
}
