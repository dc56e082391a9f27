import { createRequire } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

/** The paths that a `paths` alias in the importer's tsconfig.json may stand for. */
export async function aliasedPaths(specifier: string, importer: string): Promise<string[]> {
  const { createPathsMatcher, getTsconfig } = await import("get-tsconfig");
  const tsconfig = getTsconfig(dirname(importer));
  return (tsconfig && createPathsMatcher(tsconfig)?.(specifier)) ?? [];
}

/** The file that a package's name leads to, for `require` or else for `import`. Undefined if neither finds one. */
export async function packageEntry(specifier: string, importer: string): Promise<string | undefined> {
  try {
    return createRequire(importer).resolve(specifier);
  } catch {
    const { resolve } = await import("import-meta-resolve");
    try {
      return fileURLToPath(resolve(specifier, pathToFileURL(importer).href));
    } catch {
      return undefined;
    }
  }
}
