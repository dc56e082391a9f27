import type { Assets } from "../model/assets.js";
import { product } from "../runtime/product.js";
import { stateRootFor } from "../runtime/state/paths.js";
import { cacheAccess } from "../runtime/state/trust.js";
import { readAssets } from "../runtime/workspace/assets.js";

/** Compiles a declaration, by default the nearest, into the model and graphs that `nixfied/kernel` takes. */
export async function compileProject(project?: string): Promise<Assets> {
  const { compiledAssets } = await import("../compiler/cache.js");
  const { findDeclaration, noDeclarationError } = await import("../compiler/load/find.js");
  const file = findDeclaration(process.cwd(), project);
  if (file === undefined) throw noDeclarationError(process.cwd());
  const cache = cacheAccess(stateRootFor(process.env as Record<string, string>), true);
  return readAssets(await compiledAssets(file, { ...cache, build: product.build }));
}
