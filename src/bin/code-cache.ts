// Compiling our code and its libraries would take a third of a short run's time, so V8's compiled code is cached in the
// user's state folder.
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { namesIn, removeFile } from "../host/files.js";
import { uniqueWord } from "../host/random.js";
import { shortDigest } from "../model/names.js";
import { stateRootFor } from "../runtime/state/paths.js";
import { cacheAccess, type CacheAccess } from "../runtime/state/trust.js";

declare const NIXFIED_BUILD: string;

const MAX_KEPT = 200;

let access: CacheAccess | undefined;

function cache(): CacheAccess {
  const changesNothing = process.argv.includes("--dry-run") || process.argv.includes("validate-env");
  access ??= cacheAccess(stateRootFor(process.env as Record<string, string>), changesNothing);
  return access;
}

/** The name covers the file's identity, because V8 checks only its own version and the source's length. */
function cacheFileFor(path: string, command: string): string {
  const { size, mtimeMs } = statSync(path);
  const key = [path, size, mtimeMs, NIXFIED_BUILD, process.version, process.execArgv, command].join("\n");
  return join(cache().folder, "code", shortDigest(key));
}

function store(file: string, script: Script): void {
  const folder = dirname(file);
  // Never create the state folder just for this cache: a command such as `help` must leave no files.
  if (cache().readOnly || !existsSync(join(folder, "../.."))) return;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const others = namesIn(folder);
  if (others.length >= MAX_KEPT) for (const name of others) removeFile(join(folder, name));
  const staging = `${file}.${uniqueWord()}`;
  try {
    const code = script.createCachedData();
    writeFileSync(staging, Buffer.concat([code, code]), { mode: 0o600 });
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
  if (!cache().mayLoad(file)) return undefined;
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

/** Compiles the text of a file. V8 caches only the functions that ran, so each command gets a cache of its own. */
export function compileCached(path: string, text: string, command = ""): Script {
  // V8 collects no coverage from cached code.
  const file = process.env.NODE_V8_COVERAGE ? undefined : attempt(() => cacheFileFor(path, command));
  const cachedData = file === undefined ? undefined : attempt(() => readIfIntact(file));
  const script = new Script(text, { filename: path, cachedData });
  if (file !== undefined && (cachedData === undefined || script.cachedDataRejected))
    process.once("exit", (code) => code === 0 && attempt(() => store(file, script)));
  return script;
}
