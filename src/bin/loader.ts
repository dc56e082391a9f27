// This is `dist/<program>.cjs`. It runs the program's bundle and its libraries, each from V8's code cache.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileCached } from "./code-cache.js";

type ModuleFunction = (require: (name: string) => unknown, folder: string, module: { exports: unknown }) => void;

const loaded = new Map<string, unknown>();

/** For a large file, this is quicker than passing "utf8", with which Node reads in small chunks. */
const textOf = (path: string): string => readFileSync(path).toString();

function runModule(path: string, text: string, command?: string): unknown {
  const module = { exports: {} };
  (compileCached(path, text, command).runInThisContext() as ModuleFunction)(load, __dirname, module);
  return module.exports;
}

function runLibrary(path: string): unknown {
  return runModule(path, `(function (require, __dirname, module) {${textOf(path)}\n})`);
}

/** The `require` of the bundled code. It also remembers Node's own modules, which most bundled modules ask for. */
function load(name: string): unknown {
  if (!loaded.has(name)) {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- Node's own modules and optional packages
    loaded.set(name, name.startsWith("./vendor/") ? runLibrary(join(__dirname, name)) : require(name));
  }
  return loaded.get(name);
}

// Inside a run that moves listeners, this tells the preload to leave ours alone: the relay must have the usual port itself.
Object.assign(globalThis, { [Symbol.for("nixfied.keepsPorts")]: true });

const bundle = __filename.replace(/cjs$/, "bundle.cjs");
runModule(bundle, textOf(bundle), process.argv[2]);
