import { statSync, watch, type FSWatcher } from "node:fs";
import { dirname } from "node:path";
import { isInside, orMissing } from "../../../host/files.js";

/** The pause between looks on a machine that allows no more watches. */
const FALLBACK_MS = 1000;

/** Calls `act` if a socket file, or a folder between it and `top`, is deleted or moved. Returns a function that ends that. */
export function onLossOf(socket: string, top: string, act: () => void): () => void {
  const inode = (): number | undefined => orMissing(() => statSync(socket))?.ino;
  const own = inode();
  const check = (): void => void (inode() === own || act());
  const watchers: FSWatcher[] = [];
  const tryToWatch = (path: string): boolean => {
    try {
      watchers.push(watch(path, { persistent: false }, check).on("error", check));
      return true;
    } catch {
      return false;
    }
  };
  // The socket's own folder is left out, because every line of the service's log changes it.
  const folders: string[] = [];
  for (let folder = dirname(dirname(socket)); isInside(folder, top) && folder !== "/"; folder = dirname(folder))
    folders.push(folder);
  // macOS cannot watch a socket, and there the folders must do.
  tryToWatch(socket);
  const timer = folders.every(tryToWatch) ? undefined : setInterval(check, FALLBACK_MS);
  return () => {
    clearInterval(timer);
    for (const watcher of watchers) watcher.close();
  };
}
