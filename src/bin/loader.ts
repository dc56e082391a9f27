// This is `dist/<program>.cjs`, which runs the program's bundle. Compiling the bundle would take a third of a short
// run's time, so V8's compiled code is cached in the user's state folder, with one cache file for each command.
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { namesIn, removeFile } from "../host/files.js";
import { shortDigest } from "../model/names.js";
import { cacheDirOf, stateRootFor } from "../runtime/state/paths.js";

declare const NIXFIED_BUILD: string;

/** What a bundle evaluates to. `scripts/build/programs.mjs` wraps it so. */
type Bundle = (load: NodeJS.Require, folder: string) => void;

const MAX_KEPT = 80;

/** The name covers the bundle's identity, because V8 checks only its own version and the source's length. */
function cacheFileFor(path: string): string {
  const { size, mtimeMs } = statSync(path);
  const key = [path, size, mtimeMs, NIXFIED_BUILD, process.version, process.execArgv, process.argv[2]].join("\n");
  return join(cacheDirOf(stateRootFor(process.env as Record<string, string>)), "code", shortDigest(key));
}

function store(file: string, script: Script): void {
  const folder = dirname(file);
  const changesNothing = process.argv.includes("--dry-run") || process.argv.includes("validate-env");
  // A run that compiled the declaration would put the compiler into the cache, and slow every later start.
  const hasCompiled = Object.keys(require.cache).some((path) => path.endsWith("/zod.cjs"));
  // Never create the state folder just for this cache: a command such as `help` must leave no files.
  if (changesNothing || hasCompiled || !existsSync(join(folder, "../.."))) return;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const others = namesIn(folder);
  if (others.length >= MAX_KEPT) for (const name of others) removeFile(join(folder, name));
  const staging = `${file}.${process.pid}`;
  try {
    const code = script.createCachedData();
    writeFileSync(staging, Buffer.concat([code, code]), { mode: 0o600, flush: true });
    renameSync(staging, file);
  } finally {
    removeFile(staging);
  }
}

/**
 * V8 aborts the process on damaged code, so the file holds the code twice and counts only if both halves are equal.
 * That is quicker than loading a module that has a checksum.
 */
function readIfIntact(file: string): Buffer | undefined {
  const bytes = readFileSync(file);
  const code = bytes.subarray(0, bytes.length / 2);
  return code.length > 0 && code.equals(bytes.subarray(code.length)) ? code : undefined;
}

/** Ignores errors, because a command must work without the cache. */
function attempt<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}

const path = __filename.replace(/cjs$/, "bundle.cjs");
// V8 collects no coverage from cached code.
const file = process.env.NODE_V8_COVERAGE ? undefined : attempt(() => cacheFileFor(path));
const cachedData = file === undefined ? undefined : attempt(() => readIfIntact(file));
const script = new Script(readFileSync(path).toString(), { filename: path, cachedData });
if (file !== undefined && (cachedData === undefined || script.cachedDataRejected)) {
  // V8 compiles a function when it is first called, so only at exit is all that the command used compiled.
  process.once("exit", (code) => code === 0 && attempt(() => store(file, script)));
}
(script.runInThisContext() as Bundle)(require, __dirname);
