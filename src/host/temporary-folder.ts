import { dir } from "tmp-promise";
import { removeTree } from "./files.js";

/** Runs `work` in a new folder under the system's temporary folder, and removes that afterwards. */
export async function withTemporaryFolder<Result>(
  name: string,
  work: (folder: string) => Result | Promise<Result>,
): Promise<Result> {
  const { path, cleanup } = await dir({ template: `nixfied-${name}-XXXXXX`, unsafeCleanup: true });
  try {
    return await work(path);
  } finally {
    // The library gives up on a folder that a test has made read-only.
    await cleanup().catch(() => removeTree(path));
  }
}
