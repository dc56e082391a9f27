import { spawnSync } from "node:child_process";
import { UNOWNED_TAG } from "../processes/ownership.js";
import { bash } from "../bash.js";
import { findProgram, pathFolders } from "../programs.js";
import { isTraced, straceWrapper } from "./strace.js";

const TRIAL_LIMIT_MS = 10_000;

/** Returns the path of strace if it is on PATH and a trial run works, or else the reason why it cannot be used. */
export function findTracer(): { strace: string } | { lack: string } {
  const strace = findProgram(["strace"], pathFolders());
  if (strace === undefined) return { lack: "strace is not installed" };
  if (isTraced()) return { lack: "this process is being traced already" };
  // If strace may not attach, it still runs the command, so check the trace rather than the exit code.
  const [program = "", ...words] = straceWrapper(strace, "|cat >&2", UNOWNED_TAG);
  const { stderr } = spawnSync(program, [...words, bash(), "--norc", "-c", ": >/dev/null"], {
    encoding: "utf8",
    env: { PATH: process.env.PATH },
    timeout: TRIAL_LIMIT_MS,
  });
  if (/^\d+ +open\w*\(.*"\/dev\/null"/m.test(stderr ?? "")) return { strace };
  return { lack: `strace does not work here (${stderr?.trim().split("\n")[0] || "it traced nothing"})` };
}
