import { mkdirSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { removeTree } from "../files.js";
import { NewFiles } from "./copy-new.js";

function twoTrees(): { root: string; tree: NewFiles } {
  const root = mkdtempSync(join(tmpdir(), "copy-new-"));
  onTestFinished(() => removeTree(root));
  for (const folder of ["from/a", "to", "outside"]) mkdirSync(join(root, folder), { recursive: true });
  writeFileSync(join(root, "from/a/file"), "theirs");
  return { root, tree: new NewFiles(join(root, "from"), join(root, "to"), join(root, "to/.staging")) };
}

test("a file that appears while the copy is under way stays", async () => {
  const { root, tree } = twoTrees();
  const adding = tree.addFile("a/file", true);
  mkdirSync(join(root, "to/a"));
  writeFileSync(join(root, "to/a/file"), "mine");
  expect(await adding).toBe(false);
  expect(readFileSync(join(root, "to/a/file"), "utf8")).toBe("mine");
});

test("a link that appears while the copy is under way is not followed", async () => {
  const { root, tree } = twoTrees();
  const adding = tree.addFile("a/file", false);
  symlinkSync(join(root, "outside"), join(root, "to/a"));
  expect(await adding).toBe(false);
  expect(readdirSync(join(root, "outside"))).toEqual([]);
});
