// What `dist/<program>.cjs` is. Compiling a program's code would take a third of a short run's time, so V8's
// compiled code is kept with the user's state, for each command apart.
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { namesIn, removeFile } from "../host/files.js";
import { shortDigest } from "../model/names.js";
import { cacheDirOf, stateRootFor } from "../runtime/state/paths.js";

declare const NIXFIED_BUILD: string;

/** What the core and the bundle evaluate to; `scripts/build/programs.mjs` makes them. */
type Part = (module: object, load: NodeJS.Require, folder: string, loadBundle: () => unknown) => void;

const MAX_KEPT = 80;

/** V8 checks its own version and the source's length, but not the source. */
function cacheFileFor(path: string): string {
  const { size, mtimeMs } = statSync(path);
  const key = [path, size, mtimeMs, NIXFIED_BUILD, process.version, process.execArgv, process.argv[2]].join("\n");
  return join(cacheDirOf(stateRootFor(process.env as Record<string, string>)), "code", shortDigest(key));
}

function store(file: string, script: Script): void {
  const folder = dirname(file);
  const changesNothing = process.argv.includes("--dry-run") || process.argv.includes("validate-env");
  // What compiled the declaration would weigh on every later start.
  const hasCompiled = Object.keys(require.cache).some((path) => path.endsWith("/zod.cjs"));
  // A command that made no state, such as `help`, makes none here.
  if (changesNothing || hasCompiled || !existsSync(join(folder, "../.."))) return;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const others = namesIn(folder);
  if (others.length >= MAX_KEPT) for (const name of others) removeFile(join(folder, name));
  const staging = `${file}.${process.pid}`;
  try {
    writeFileSync(staging, script.createCachedData(), { mode: 0o600, flush: true });
    renameSync(staging, file);
  } finally {
    removeFile(staging);
  }
}

/** It is only a cache: no failure of it is the command's. */
function attempt<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}

function load(part: "core" | "bundle"): unknown {
  const path = __filename.replace(/cjs$/, `${part}.cjs`);
  // Cached code counts no coverage.
  const file = process.env.NODE_V8_COVERAGE ? undefined : attempt(() => cacheFileFor(path));
  const cachedData = file === undefined ? undefined : attempt(() => readFileSync(file));
  const script = new Script(readFileSync(path).toString(), { filename: path, cachedData });
  if (file !== undefined && (cachedData === undefined || script.cachedDataRejected)) {
    // At the end, when it holds all that the command used.
    process.once("exit", (code) => code === 0 && attempt(() => store(file, script)));
  }
  const loaded = { exports: {} };
  (script.runInThisContext() as Part)(loaded, require, __dirname, () => (bundle ??= load("bundle")));
  return loaded.exports;
}

let bundle: unknown;
load("core");
