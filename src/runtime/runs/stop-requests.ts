// A run that lives in another program cannot be stopped by a signal, which would end that program and its other runs.
// It watches a folder instead, and each file there is one request to stop.
import { watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { errorCode, makePrivateFolder, namesIn } from "../../host/files.js";
import type { LiveEntry } from "../state/live.js";
import type { StopControl } from "../stop-control.js";

const folderOf = ({ tmpDir }: LiveEntry): string => join(tmpDir, "stop-requests");

/** Passes requests on to `stop`, until the returned function is called. */
export function hearStopRequests(entry: LiveEntry, stop: StopControl): () => void {
  const folder = makePrivateFolder(folderOf(entry));
  let heard = 0;
  const hearNew = (): void => {
    for (const count = namesIn(folder).length; heard < count; heard++) stop.request("SIGTERM");
  };
  const watcher = watch(folder, hearNew).on("error", hearNew);
  hearNew();
  return () => watcher.close();
}

/** Asks the run to stop, or to hurry. Asking again with the same word changes nothing. */
export function requestStop(entry: LiveEntry, word: "stop" | "hurry"): void {
  try {
    writeFileSync(join(folderOf(entry), word), "");
  } catch (error) {
    // The run has not begun to listen yet, or it has ended.
    if (errorCode(error) !== "ENOENT") throw error;
  }
}
