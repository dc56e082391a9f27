import { readFileSync } from "node:fs";
import { UNOWNED_TAG } from "../ownership.js";
import { isLinux, OWNER_VARIABLE } from "../process-table.js";
import { findProgram, machineFolders } from "../programs.js";

/** A `?` lets strace pass over a call that this processor does not have. */
const CALLS = [
  "execve,clone,clone3,fork,vfork,chdir,fchdir",
  "socket,bind,connect,getsockname",
  "open,openat,openat2,creat,truncate,mkdir,mkdirat,mknod,mknodat,rmdir,unlink,unlinkat",
  "rename,renameat,renameat2,link,linkat,symlink,symlinkat,chmod,fchmodat,utimensat",
]
  .join(",")
  .replace(/\w+/g, "?$&");

/**
 * Words in front of a command that write its calls, and those of all that it starts, to a file. The command keeps its
 * pid. The tracer stands aside under nobody's mark and ends after the last of them: without it their calls would fail.
 */
export function straceWrapper(strace: string, file: string, ownerTag: string): string[] {
  return [
    findProgram(["env"], machineFolders()) ?? "env",
    `${OWNER_VARIABLE}=${UNOWNED_TAG}`,
    strace,
    ...["-DDD", "-f", "--seccomp-bpf", "-qq", "-y", "-s", "120", "-o", file, "-E", `${OWNER_VARIABLE}=${ownerTag}`],
    // With a choice of statuses, strace prints each call whole, however the processes interleave.
    ...["-e", "signal=none", "-e", "status=!detached", "-e", `trace=${CALLS}`],
  ];
}

/** A process can have one tracer only, which then follows all that it starts. */
export function isTraced(): boolean {
  return isLinux && /^TracerPid:\s*[1-9]/m.test(readFileSync("/proc/self/status", "latin1"));
}
