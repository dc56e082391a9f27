import { execFile } from "node:child_process";
import { connect, type Socket } from "node:net";
import { basename, dirname } from "node:path";
import type { System } from "../system.js";
import { launchdJobOf } from "./launchd.js";
import { openFiles } from "./open-files.js";
import { processes } from "./processes.js";
import { tagCopy } from "./tag-copy.js";

/** `connect` resolves the path before it returns, so the working folder is changed only during the call. */
function dial(path: string): Socket {
  const back = process.cwd();
  process.chdir(dirname(path));
  try {
    return connect(basename(path));
  } finally {
    process.chdir(back);
  }
}

/** libuv clones only on Linux. The path is given in full, because a GNU `cp` earlier on PATH has no `-c`. */
function clone(files: string[], target: string): Promise<boolean> {
  return new Promise((resolve) => {
    execFile("/bin/cp", ["-c", "-p", "--", ...files, target], { env: {} }, (error) => resolve(error === null));
  });
}

export const macos: System = {
  processes,
  tagCopy,
  openFiles,
  jobOf: launchdJobOf,
  hasNamespaces: false,
  // XNU tells kqueue of a write to a named pipe only once all of it is in the pipe, which holds 8 KiB. It never tells of
  // the pipe's end.
  reportsNamedPipes: false,
  // `/bin/bash` is version 3.2.
  mayHaveOldBash: true,
  dial,
  canDialInWorkerThread: false,
  clone,
  sharedMemoryLimit:
    "macOS has 32 of them, unless kern.sysv.shmmni is raised while the machine starts, before any is used.",
};
