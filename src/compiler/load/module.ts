import { mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { runInThisContext } from "node:vm";
import { defineProject } from "../../define-project.js";
import { messageOf, usageError, UserError } from "../../model/errors.js";
import { shortDigest } from "../../model/names.js";
import type { CacheOptions } from "./cache-options.js";
import { readSourceFile } from "./find.js";

type Exports = Record<string, unknown>;
type ModuleBody = (exports: Exports, load: (specifier: string) => Promise<unknown>, meta: object) => Promise<void>;

async function transpiled(file: string, cache: CacheOptions): Promise<string> {
  const source = readSourceFile(file);
  const entry = join(cache.folder, "modules", `${shortDigest(file)}.json`);
  try {
    const stored = JSON.parse(cache.mayLoad(entry) ? readFileSync(entry, "utf8") : "{}") as Record<string, string>;
    if (stored.source === source && stored.build === cache.build) return stored.code as string;
  } catch {
    // A damaged entry is made again.
  }
  const code = (await import("./transpile.js")).transpile(file, source);
  if (cache.readOnly) return code;
  try {
    mkdirSync(dirname(entry), { recursive: true, mode: 0o700 });
    const staging = `${entry}.${Math.random().toString(36).slice(2)}`;
    writeFileSync(staging, JSON.stringify({ build: cache.build, source, code }), { mode: 0o600 });
    renameSync(staging, entry);
  } catch {
    // Ignore a failure to write the cache: a full disk must not keep `stop-run` from working.
  }
  return code;
}

const TYPESCRIPT = /\.[mc]?ts$/;

function fileAt(path: string): string | undefined {
  const endings = ["", ".ts", ".mts", ".mjs", ".js", "/index.ts", "/index.mjs", "/index.js"];
  const candidates = [...endings.map((ending) => path + ending), path.replace(/\.(m?)js$/, ".$1ts")];
  return candidates.find((candidate) => statSync(candidate, { throwIfNoEntry: false })?.isFile());
}

/** Finds the project's own file that an import names. Undefined means a package that Node can load by itself. */
async function ownFile(specifier: string, importer: string): Promise<string | undefined> {
  if (specifier.startsWith("node:")) return undefined;
  if (specifier.startsWith(".") || isAbsolute(specifier)) {
    const found = fileAt(resolve(dirname(importer), specifier));
    if (found === undefined) throw usageError(`${importer}: cannot find the imported file "${specifier}"`);
    return found;
  }
  const { aliasedPaths, packageEntry } = await import("./typescript-sources.js");
  const entry = await packageEntry(specifier, importer);
  if (entry !== undefined) return TYPESCRIPT.test(entry) ? entry : undefined;
  return (await aliasedPaths(specifier, importer)).map(fileAt).find(Boolean);
}

const isModule = (file: string): boolean =>
  TYPESCRIPT.test(file) ||
  file.endsWith(".mjs") ||
  (file.endsWith(".js") && /^\s*(import|export)\s/m.test(readSourceFile(file)));

/** Imports a package or plain JavaScript with Node's own loader, resolving it from the importing file. */
async function importNatively(specifier: string, importer: string): Promise<unknown> {
  const { createRequire } = await import("node:module");
  try {
    return createRequire(importer)(specifier);
  } catch (error) {
    const isEsmOnly = /^ERR_(REQUIRE_ESM|REQUIRE_ASYNC_MODULE|PACKAGE_PATH_NOT_EXPORTED)$/;
    if (!isEsmOnly.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
    const { importFrom } = await import("./native-import.js");
    return { __esModule: true, ...(await importFrom(specifier, importer)) };
  }
}

function importMeta(file: string): object {
  const url = `file://${encodeURI(file).replace(/[?#]/g, encodeURIComponent)}`;
  return { url, filename: file, dirname: dirname(file) };
}

/**
 * Turns an error from the user's code into a usage error, with the first location in their files that its stack names.
 */
export function evaluationError(error: unknown, file: string): UserError {
  if (error instanceof UserError) return error;
  const frames = (error as Error | null)?.stack?.split("\n") ?? [];
  const frame = frames.find(
    (line) => line.includes(dirname(file)) && !line.includes("node_modules") && /:\d+:\d+\)?$/.test(line),
  );
  const location = frame?.slice(frame.indexOf(dirname(file))).replace(/:\d+\)?$/, "");
  return usageError(`${location ?? file}: ${messageOf(error).split("\nRequire stack")[0]}`);
}

/** Evaluates a TypeScript or JavaScript declaration, and returns its default export. */
export async function evaluateDeclaration(entry: string, cache: CacheOptions): Promise<unknown> {
  const loaded = new Map<string, Exports>();

  async function evaluate(file: string): Promise<Exports> {
    const known = loaded.get(file);
    if (known !== undefined) return known;
    const exports: Exports = {};
    loaded.set(file, exports);
    const code = `(async function (exports, __import, __importMeta) {${await transpiled(file, cache)}\n})`;
    const body = runInThisContext(code, { filename: file }) as ModuleBody;
    await body(exports, (specifier) => load(specifier, file), importMeta(file));
    return exports;
  }

  async function load(specifier: string, importer: string): Promise<unknown> {
    if (specifier === "nixfied") return { defineProject };
    const file = await ownFile(specifier, importer);
    return file !== undefined && isModule(file) ? evaluate(file) : importNatively(file ?? specifier, importer);
  }

  const isCommonJs = /\.c?js$/.test(entry) && !isModule(entry);
  const declaration: unknown = await (isCommonJs ? importNatively(entry, entry) : (await evaluate(entry)).default);
  if (declaration !== undefined) return declaration;
  throw usageError(`${entry}: has no default export. Write: export default defineProject({ ... })`);
}
