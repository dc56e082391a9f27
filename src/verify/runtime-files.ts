import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { needsText, type CodeFile } from "./code-rules.js";

/** The names to skip: third-party code, sample projects, documents and test output are not part of a runtime. */
const SKIPPED_NAMES =
  /^(node_modules|\.git|\.direnv|vendor|fixtures|features|docs|coverage|reports)$|\.test\.[cm]?[jt]s$/;
const MAX_BYTES = 20_000_000;

/** Reads the files under a folder, without following links. */
export function runtimeFiles(root: string, under = ""): CodeFile[] {
  return readdirSync(join(root, under), { withFileTypes: true }).flatMap((entry) => {
    const path = join(under, entry.name);
    if (SKIPPED_NAMES.test(entry.name)) return [];
    if (entry.isDirectory()) return runtimeFiles(root, path);
    if (!entry.isFile()) return [];
    const isRead = needsText(path) && statSync(join(root, path)).size <= MAX_BYTES;
    return { path, text: isRead ? readFileSync(join(root, path), "utf8") : "" };
  });
}
