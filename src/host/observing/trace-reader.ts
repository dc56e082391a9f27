import { createReadStream, statSync } from "node:fs";
import type { ProcessActions } from "./actions.js";
import { parseCall } from "./trace-lines.js";
import { Replay, type ReplayOptions } from "./trace-replay.js";

const BLOCK_BYTES = 4096;
/** Matches the unfinished call of a killed thread, which strace leaves at the start of the next call's line. */
const ABANDONED = /^(?:\d+ +[\w?]+\()+(?=\d+ +\w+\()/;

/**
 * Adds the actions of a traced command that started in `cwd`, reading the trace one chunk at a time. Returns false if
 * the file is empty or truncated, which means that the tracer failed.
 */
export async function readTrace(
  file: string,
  cwd: string,
  actions: ProcessActions,
  options: ReplayOptions = {},
): Promise<boolean> {
  const replay = new Replay(actions, cwd, options);
  let pending = "";
  let hasCalls = false;
  for await (const chunk of createReadStream(file, "latin1")) {
    const lines = (pending + chunk).split("\n");
    pending = lines.pop() as string;
    for (const line of lines) {
      const call = parseCall(line.replace(ABANDONED, ""));
      if (call !== undefined) replay.take(call);
      hasCalls ||= call !== undefined;
    }
  }
  replay.finish();
  // A killed process may also leave the last line unfinished, but a full disk cuts the file at the end of a block.
  return hasCalls && (pending === "" || statSync(file).size % BLOCK_BYTES !== 0);
}
