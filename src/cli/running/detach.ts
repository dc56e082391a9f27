import type { RunningControls } from "../../api/controls.js";
import { announceDetached, detach } from "../../api/runs/detach.js";
import { usageError } from "../../model/errors.js";
import type { Invocation } from "../invocation.js";

/** The words that start this very program. */
export const ownProgram = (): [string, ...string[]] => [process.execPath, process.argv[1] as string];

/** Starts this command line again in the background, and prints the id of its run. */
export async function detachCommand(invocation: Invocation): Promise<number> {
  const { args, loader, terminal } = invocation;
  const other = (["dry-run", "watch"] as const).find((flag) => args.has(flag));
  if (other !== undefined) throw usageError(`--detach starts one run, so it does not go with --${other}`);
  const words = process.argv.slice(2);
  const divider = words.includes("--") ? words.indexOf("--") : words.length;
  const own = words.filter((word, at) => at > divider || word !== "--detach");
  const { runId, output } = await detach(loader, [...ownProgram(), ...own]);
  terminal.keepsStdoutClear = true;
  terminal.note("INFO", `the run goes on in the background. For its result: \`nixfied wait ${runId}\``);
  invocation.report({ version: 1, runId, output }, () => [runId]);
  return 0;
}

/** In the detached command, makes its run known. Call it once the request has been checked. */
export async function pendingOf(
  { detachedRun, loader }: Invocation,
  target: string,
): Promise<RunningControls["pending"]> {
  if (detachedRun === undefined) return undefined;
  const { pending, end } = await announceDetached(loader, detachedRun, target);
  process.on("exit", end);
  return pending;
}
