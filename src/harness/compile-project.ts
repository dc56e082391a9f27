import type { Assets } from "../model/assets.js";
import { product } from "../runtime/product.js";
import { cacheDirOf, stateRootFor } from "../runtime/state/paths.js";
import { readAssets } from "../runtime/workspace/assets.js";

/** Compiles a declaration, by default the nearest, into the model and graphs that `nixfied/kernel` takes. */
export async function compileProject(project?: string): Promise<Assets> {
  const { compiledAssets } = await import("../compiler/cache.js");
  const { findDeclaration, noDeclarationError } = await import("../compiler/load/find.js");
  const file = findDeclaration(process.cwd(), project);
  if (file === undefined) throw noDeclarationError(process.cwd());
  const folder = cacheDirOf(stateRootFor(process.env as Record<string, string>));
  return readAssets(await compiledAssets(file, { folder, build: product.build, readOnly: true }));
}
