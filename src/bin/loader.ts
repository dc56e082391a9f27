// This is `dist/<program>.cjs`. It runs the program's two parts and its libraries, each from V8's code cache.
import { closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { compileCached, type Source } from "./code-cache.js";

type Load = (name: string) => unknown;
/** For each module, a function that loads it. `scripts/build/two-parts.mjs` writes these. */
type Modules = Record<string, (() => unknown) | undefined>;
type Wrapped = (load: Load, folder: string, module: { exports: unknown }, rest: typeof loadRest) => void;

const open = (path: string): Source => ({ path, descriptor: openSync(path, "r") });
const partCalled = (name: string): Source => open(__filename.replace(/cjs$/, `${name}.cjs`));

// Both are opened now, because a task may remove or replace this package before the rest is needed.
const [firstPart, restPart] = [partCalled("bundle"), partCalled("rest")];
const loaded = new Map<string, unknown>();
let shared: Modules = {};
let rest: Modules | undefined;

function run(source: Source, use: string, wrap = (text: string): string => text): unknown {
  const text = wrap(readFileSync(source.descriptor, "utf8"));
  const script = compileCached(source, text, use);
  closeSync(source.descriptor);
  const module = { exports: {} };
  (script.runInThisContext() as Wrapped)(load, __dirname, module, loadRest);
  return module.exports;
}

/** Our own parts have this wrapping in their files, so that their source maps fit. */
const wrapLibrary = (text: string): string => `(function (require, __dirname, module) {${text}\n})`;

function load(name: string): unknown {
  if (!loaded.has(name)) {
    const library = name.startsWith("./vendor/") ? run(open(join(__dirname, name)), "", wrapLibrary) : undefined;
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- this is the `require` of the bundled code
    loaded.set(name, library ?? shared[name]?.() ?? require(name));
  }
  return loaded.get(name);
}

/** The first module that is asked for tells which functions of the rest are likely to run. */
function loadRest(name: string, ofFirstPart: Modules): unknown {
  shared = ofFirstPart;
  rest ??= run(restPart, name) as Modules;
  return rest[name]?.();
}

run(firstPart, process.argv[2] ?? "");
