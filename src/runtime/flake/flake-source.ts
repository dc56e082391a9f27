import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { isFile, isInside } from "../../host/files.js";
import type { Variables } from "../../kernel/variables/environment.js";

/** The copy of a flake that Nix made in its store. */
export interface FlakeSource {
  /** The folder with `flake.nix`. */
  folder: string;
  /** The root of Nix's copy. For a flake in a subfolder, Nix copies the whole repository. */
  top: string;
  /** The path from `top` to `folder`, which is usually empty. */
  subfolder: string;
  /** The files that define options, relative to `folder`. */
  modules: string[];
}

export function flakeSourceIn(variables: Variables): FlakeSource | undefined {
  const { NIXFIED_FLAKE_SOURCE: folder, NIXFIED_FLAKE_MODULES: modules } = variables;
  if (!folder) return undefined;
  const top = /^.*?\/[0-9a-z]{32}-[^/]+/.exec(folder)?.[0] ?? folder;
  return { folder, top, subfolder: relative(top, folder), modules: JSON.parse(modules || "[]") as string[] };
}

const COMMENT = /(?<=^|\s)#.*$/gm;
/** A relative path. The first group is set if the file's content goes into the declaration, as with `${./seed.sh}`. */
const PATH_LITERAL = /(\$\{\s*|\b(?:readFile|importJSON|importTOML)\s+)?(\.\.?\/[\w.+/-]*)/g;

function filesNamedIn(nixFile: string): string[] {
  const text = readFileSync(nixFile, "utf8").replace(COMMENT, "");
  return Array.from(text.matchAll(PATH_LITERAL), ([, isRead, path]) => {
    const named = join(dirname(nixFile), path as string);
    return isRead || named.endsWith(".nix") ? named : join(named, "default.nix");
  });
}

/** Lists the files that the declaration is made of, relative to the flake's folder. */
export function declarationFiles({ folder, top, modules }: FlakeSource): string[] {
  const exists = (path: string): boolean => isInside(path, top) && isFile(path);
  const files = new Set(["flake.nix", "flake.lock", ...modules].map((name) => join(folder, name)).filter(exists));
  for (const file of files)
    if (file.endsWith(".nix")) for (const named of filesNamedIn(file).filter(exists)) files.add(named);
  return [...files].map((file) => relative(folder, file));
}
