import { ASSET_FILES } from "../../model/assets.js";
import type { Handler } from "../invocation.js";

export const stateHash: Handler = async (invocation) => {
  const assets = await invocation.loader.assets();
  const read = await invocation.loader.assetReader();
  const canonical = invocation.args.has("canonical") ? read(ASSET_FILES.canonical) : undefined;
  if (invocation.json) invocation.terminal.json({ stateHash: assets.stateHash, canonical });
  else await invocation.terminal.stdout.write(canonical ?? `${assets.stateHash}\n`);
  return 0;
};
