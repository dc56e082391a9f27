import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";

/** Writes a repository, where an object stands for its JSON, and returns its folder. It lasts as long as the test. */
export function repositoryOf(files: Record<string, string | object>): string {
  const base = mkdtempSync(join(tmpdir(), "nixfied-install-"));
  onTestFinished(() => rmSync(base, { recursive: true }));
  const root = mkdtempSync(join(base, "shop-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return root;
}
