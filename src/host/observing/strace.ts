import { UNOWNED_TAG } from "../processes/ownership.js";
import { OWNER_VARIABLE } from "../processes/process-table.js";
import { findProgram, machineFolders } from "../programs.js";
import { readProc } from "../system/linux/proc.js";

/** The system calls to trace. Each gets a `?`, which lets strace skip a call that this architecture does not have. */
const CALLS = [
  "execve,clone,clone3,fork,vfork,exit,exit_group,chdir,fchdir",
  "socket,bind,connect,getsockname",
  "flock,fcntl,fcntl64,shmget,semget,msgget,mq_open",
  "open,openat,openat2,creat,truncate,mkdir,mkdirat,mknod,mknodat,rmdir,unlink,unlinkat",
  "rename,renameat,renameat2,link,linkat,symlink,symlinkat,chmod,fchmodat,utimensat",
]
  .join(",")
  .replace(/\w+/g, "?$&");

/**
 * Builds the command prefix that writes the system calls of a command and its descendants to a file. The command keeps
 * its pid. strace runs detached and unowned, so it is not stopped with them and ends after the last one: without it,
 * their traced calls would fail.
 */
export function straceWrapper(strace: string, file: string, ownerTag: string): string[] {
  return [
    findProgram(["env"], machineFolders()) ?? "env",
    `${OWNER_VARIABLE}=${UNOWNED_TAG}`,
    strace,
    ...["-DDD", "-f", "--seccomp-bpf", "-qq", "-y", "-s", "120", "-o", file, "-E", `${OWNER_VARIABLE}=${ownerTag}`],
    // Filtering by status makes strace print each call on one line, however the processes interleave.
    ...["-e", "signal=none", "-e", "status=!detached", "-e", `trace=${CALLS}`],
  ];
}

/** Whether this process is being traced. If so, it and its descendants cannot have a second tracer. */
export function isTraced(): boolean {
  return /^TracerPid:\s*[1-9]/m.test(readProc("self/status"));
}
