// A preload appends a usual port to a file before it moves a listener, and waits for a second file with the answer.
// So a run starts a relay only for a port on which one of its tasks does listen.
import { watch, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readIfPresent, removeFile, writeAtomically } from "../../../host/files.js";
import type { LiveEntry } from "../../state/live.js";

const POLL_MS = 50;

export const requestsFileOf = ({ tmpDir }: LiveEntry): string => join(tmpDir, ".moved-listeners");

function onChange(file: string, listener: () => void): () => void {
  try {
    const watcher = watch(file, { persistent: false }, listener).on("error", () => undefined);
    return () => watcher.close();
  } catch {
    // The machine allows no more watches.
    const timer = setInterval(listener, POLL_MS).unref();
    return () => clearInterval(timer);
  }
}

/**
 * Answers each port once, until the returned function is called. `route` says whether the listener may move. The ports
 * in `granted` have their answer beforehand, so that a service's start does not wait.
 */
export function answerMoveRequests(
  owner: LiveEntry,
  granted: number[],
  route: (port: number) => Promise<boolean>,
): () => Promise<void> {
  const file = requestsFileOf(owner);
  const answers = new Map<string, Promise<void>>();
  const answer = async (port: string): Promise<void> =>
    writeAtomically(`${file}.${port}`, (await route(Number(port))) ? "moved" : "refused");
  writeFileSync(file, "", { mode: 0o600 });
  for (const port of granted) writeFileSync(`${file}.${port}`, "moved");
  const stop = onChange(file, () => {
    for (const port of readIfPresent(file)?.match(/^\d+(?=\n)/gm) ?? [])
      if (!answers.has(port))
        answers.set(
          port,
          answer(port).catch(() => undefined),
        );
  });
  return async () => {
    stop();
    await Promise.all(answers.values());
    // A service that restarts asks anew.
    for (const path of [file, ...[...answers.keys()].map((port) => `${file}.${port}`)]) removeFile(path);
  };
}
