import { realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { compiledAssets } from "../../compiler/cache.js";
import type { CacheOptions } from "../../compiler/load/cache-options.js";
import { findDeclaration, noDeclarationError } from "../../compiler/load/find.js";
import { UserError } from "../../model/errors.js";
import { product } from "../../runtime/product.js";
import type { LiveEntry } from "../../runtime/state/live.js";
import { stateRootFor } from "../../runtime/state/paths.js";
import { cacheAccess } from "../../runtime/state/trust.js";
import { readAssets } from "../../runtime/workspace/assets.js";
import type { Project } from "../../runtime/workspace/workspace.js";
import { findParent, projectOfParent } from "./parent.js";
import type { ProjectSource } from "./source.js";

/** Whether a declaration is the enclosing run's. A task may run a different project, which is not part of that run. */
function belongsTo({ context }: LiveEntry, file: string | undefined): boolean {
  return (
    file === undefined || dirname(file) === context.checkout || dirname(file) === realpathSync.native(context.root)
  );
}

async function loadAssets(file: string, cache: CacheOptions): Promise<Pick<Project, "assets" | "source">> {
  const source = await compiledAssets(file, cache).catch((error: unknown) => {
    throw error instanceof UserError && error.code === "usage"
      ? new UserError(2, error.lines, "bad-declaration")
      : error;
  });
  try {
    return { assets: readAssets(source), source };
  } catch (error) {
    if (cache.isDamaged) throw error;
    return loadAssets(file, { ...cache, isDamaged: true });
  }
}

/** Loads a project from its declaration file, compiled through the cache. */
export const declaredProject: ProjectSource = {
  missing: noDeclarationError,
  isPrecompiled: false,
  draftCompiler: async () => (await import("./draft-compiler.js")).draftCompiler,
  async find({ cwd, named, caller, readOnly }) {
    const found = findDeclaration(cwd, named);
    const enclosing = findParent(caller);
    const parent = enclosing && belongsTo(enclosing, found) ? enclosing : undefined;
    const inherited = parent && projectOfParent(parent);
    if (inherited !== undefined) return inherited;
    const file = found ?? (parent && findDeclaration(parent.context.checkout, undefined));
    if (file === undefined) return undefined;
    const cache = { ...cacheAccess(stateRootFor(caller), readOnly), build: product.build };
    const checkout = parent?.context.checkout ?? dirname(file);
    return {
      ...(await loadAssets(file, cache)),
      checkout,
      isReadOnly: false,
      program: join(product.folder, "nixfied.cjs"),
      parent,
    };
  },
};
