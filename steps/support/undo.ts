import { existsSync, readFileSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

/** Call this before writing a file. It returns a function that puts back what was there. */
export function undoOfWriting(path: string): () => void {
  const before = existsSync(path) ? readFileSync(path) : undefined;
  const newFolders: string[] = [];
  for (let folder = dirname(path); !existsSync(folder); folder = dirname(folder)) newFolders.push(folder);
  return () => {
    if (before !== undefined) return writeFileSync(path, before);
    rmSync(path, { force: true });
    try {
      for (const folder of newFolders) rmdirSync(folder);
    } catch {
      // Keep a folder in which something else has been put since.
    }
  };
}
