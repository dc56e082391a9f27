import { spawnSync } from "node:child_process";
import { UNOWNED_TAG } from "../ownership.js";
import { bash, findProgram, pathFolders } from "../programs.js";
import { isTraced, straceWrapper } from "./strace.js";

const TRIAL_LIMIT_MS = 10_000;

/** strace, if it is on PATH and a trial shows that it works here; else why not. */
export function findTracer(): { strace: string } | { lack: string } {
  const strace = findProgram(["strace"], pathFolders());
  if (strace === undefined) return { lack: "strace is not installed" };
  if (isTraced()) return { lack: "this process is being traced already" };
  // A tracer that may not attach still lets the command run, so only the trace itself is proof.
  const [program = "", ...words] = straceWrapper(strace, "|cat >&2", UNOWNED_TAG);
  const { stderr } = spawnSync(program, [...words, bash(), "--norc", "-c", ": >/dev/null"], {
    encoding: "utf8",
    env: { PATH: process.env.PATH },
    timeout: TRIAL_LIMIT_MS,
  });
  if (/^\d+ +open\w*\(.*"\/dev\/null"/m.test(stderr ?? "")) return { strace };
  return { lack: `strace does not work here (${stderr?.trim().split("\n")[0] || "it traced nothing"})` };
}
