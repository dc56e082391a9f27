import { ASSET_FILES } from "../../model/assets.js";
import { REFERENCE_FILES } from "../../model/reference.js";
import type { Invocation } from "../invocation.js";

export const ARTIFACTS: string[] = [...Object.values(ASSET_FILES), ...Object.values(REFERENCE_FILES)].sort();

/** Returns a function that reads the project's compiled assets and reference files by name. */
export async function openArtifacts({ loader, program }: Invocation): Promise<(name: string) => string> {
  const read = await loader.assetReader();
  const published = await program.publishReference?.(await loader.assets());
  return (name) => published?.[name] ?? read(name);
}
