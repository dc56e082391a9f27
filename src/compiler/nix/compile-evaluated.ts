import { ASSET_FILES } from "../../model/assets.js";
import { failure } from "../../model/errors.js";
import type { Model } from "../../model/types.js";
import { compileIncluded, publishAssets, type AssetFiles, type Origin } from "../compile.js";
import type { KeyPath } from "../faults.js";
import { parseJsonDeclaration } from "../load/json.js";
import { fromCanonicalNix } from "./read-canonical.js";

/** What `nixfied/compiler/origins.nix` writes. */
export interface NixOrigins {
  /** An entry for each file that defines an option. `keys` are the keys of the value, if that is an attribute set. */
  definitions: { path: string[]; file: string; keys: string[] | null }[];
  jsonFiles: { file: string; text: string }[];
}

function originOf({ definitions, jsonFiles }: NixOrigins): Origin {
  const parsed = new Map(
    jsonFiles.map(({ file, text }) => [file, parseJsonDeclaration(file, text.replace(/^\uFEFF/, ""))]),
  );
  const indexed = definitions.map(({ keys, ...rest }) => ({ ...rest, keys: keys && new Set(keys) }));

  function locate(fault: KeyPath): string {
    const defining = indexed.filter(({ path, keys }) => {
      const entry = fault[path.length];
      return (
        path.every((key, depth) => key === fault[depth]) && (entry === undefined || keys?.has(`${entry}`) !== false)
      );
    });
    const places = new Set(defining.map(({ file }) => parsed.get(file)?.locate(fault) ?? file));
    return [...places].sort().join(", ") || "flake.nix";
  }

  return { locate, faults: [...parsed.values()].flatMap(({ faults }) => faults) };
}

/** Builds the assets of a model that Nix evaluated, after every check that a declaration file gets. */
export function compileEvaluated(canonical: string, origins: NixOrigins): AssetFiles {
  const { version, excluded, ...declaration } = fromCanonicalNix(canonical) as Model;
  const files = publishAssets(compileIncluded(declaration, excluded, originOf(origins)));
  if (files[ASSET_FILES.canonical] === canonical) return files;
  throw failure(
    `Nix and the compiler disagree about this version ${version} model, which is a fault in Nixfied.`,
    "In a checkout of Nixfied, `npm run generate` may mend it. Otherwise please report it, with the declaration.",
  );
}
