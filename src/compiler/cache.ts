import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { shortDigest } from "../model/names.js";
import type { AssetFiles, Origin } from "./compile.js";
import type { CacheOptions } from "./load/cache-options.js";
import { readSourceFile } from "./load/find.js";

/** A folder of assets, or the assets themselves if the cache could not be written. */
export type CompiledAssets = { folder: string } | { files: AssetFiles };

interface Declaration {
  /**
   * The cache key: the same text always compiles to the same assets. Undefined if the declaration is not plain data.
   */
  identity: string | undefined;
  open(): Promise<Origin & { raw: unknown }>;
}

const IDENTITY_FILE = "declaration.txt";
const MAX_ENTRIES = 200;
const LARGE_BYTES = 300_000;

function jsonDeclaration(file: string): Declaration {
  const text = readSourceFile(file);
  return { identity: text, open: async () => (await import("./load/json.js")).parseJsonDeclaration(file, text) };
}

async function moduleDeclaration(file: string, cache: CacheOptions): Promise<Declaration> {
  const { evaluateDeclaration, evaluationError } = await import("./load/module.js");
  const { toPlainData } = await import("./passes/plain-data.js");
  try {
    const raw = await evaluateDeclaration(file, cache);
    // The exclusion pass imports all presets, so load it only if the declaration has a `graph`.
    const { declaration, excluded } =
      "graph" in Object(raw)
        ? (await import("./passes/exclude.js")).applyGraphExclusion(raw)
        : { declaration: raw, excluded: null };
    const { data, faults } = toPlainData(declaration);
    const identity = faults.length === 0 ? JSON.stringify([data, excluded]) : undefined;
    return { identity, open: async () => ({ raw, locate: () => file }) };
  } catch (error) {
    throw evaluationError(error, file);
  }
}

function hasEntry(folder: string, identity: string, cache: CacheOptions): boolean {
  try {
    return cache.mayLoad(folder) && readFileSync(join(folder, IDENTITY_FILE), "utf8") === identity;
  } catch {
    return false;
  }
}

/** Everything in this folder is ours, and can be compiled again. */
function dropOldest(parent: string): void {
  const entries = readdirSync(parent).map((name) => join(parent, name));
  if (entries.length <= MAX_ENTRIES) return;
  const madeAt = new Map(entries.map((entry) => [entry, statSync(entry, { throwIfNoEntry: false })?.mtimeMs ?? 0]));
  entries.sort((left, right) => (madeAt.get(right) ?? 0) - (madeAt.get(left) ?? 0));
  for (const entry of entries.slice(MAX_ENTRIES / 2)) rmSync(entry, { recursive: true, force: true });
}

function store(folder: string, identity: string, files: AssetFiles, cache: CacheOptions): boolean {
  let staging: string | undefined;
  try {
    mkdirSync(dirname(folder), { recursive: true, mode: 0o700 });
    dropOldest(dirname(folder));
    staging = mkdtempSync(`${folder}.`);
    for (const [name, content] of Object.entries({ ...files, [IDENTITY_FILE]: identity })) {
      writeFileSync(join(staging, name), content, { mode: 0o600 });
    }
    if (existsSync(folder) && (cache.isDamaged || !hasEntry(folder, identity, cache)))
      rmSync(folder, { recursive: true });
    renameSync(staging, folder);
    return true;
  } catch {
    // Another process stored the entry first, or the disk is full. The caller checks what is there.
    if (staging !== undefined) rmSync(staging, { recursive: true, force: true });
    return false;
  }
}

/** Reads or evaluates the declaration, and compiles it unless the cache has its assets. */
export async function compiledAssets(file: string, cache: CacheOptions): Promise<CompiledAssets> {
  const declaration = /\.jsonc?$/i.test(file) ? jsonDeclaration(file) : await moduleDeclaration(file, cache);
  const identity = `${cache.build}\n${file}\n${declaration.identity ?? ""}`;
  const folder = join(cache.folder, "assets", shortDigest(identity));
  if (declaration.identity !== undefined && !cache.isDamaged && hasEntry(folder, identity, cache)) return { folder };
  // By default, V8 would let the compiler's garbage grow to four times the size of the model.
  if (identity.length > LARGE_BYTES) (await import("node:v8")).setFlagsFromString("--heap-growing-percent=15");
  const { compileModel, publishAssets } = await import("./compile.js");
  const { raw, ...origin } = await declaration.open();
  const files = publishAssets(compileModel(raw, { ...origin, root: dirname(file) }));
  const isStored = !cache.readOnly && store(folder, identity, files, cache);
  return isStored || (!cache.isDamaged && hasEntry(folder, identity, cache)) ? { folder } : { files };
}
