import { compiledAssets } from "../../compiler/cache.js";
import { findDeclaration, noDeclarationError } from "../../compiler/load/find.js";
import type { Variables } from "../../kernel/variables/environment.js";
import type { Assets } from "../../model/assets.js";
import { product } from "../../runtime/product.js";
import { stateRootFor } from "../../runtime/state/paths.js";
import { cacheAccess } from "../../runtime/state/trust.js";
import { readAssets } from "../../runtime/workspace/assets.js";

/** Compiles the named or the nearest declaration as it is now, even inside a run. It writes nothing. */
export async function compileDeclaration(cwd: string, env: Variables, named: string | undefined): Promise<Assets> {
  const file = findDeclaration(cwd, named);
  if (file === undefined) throw noDeclarationError(cwd);
  return readAssets(await compiledAssets(file, { ...cacheAccess(stateRootFor(env), true), build: product.build }));
}
