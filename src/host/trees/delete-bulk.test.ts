import { existsSync, mkdirSync, mkdtempSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { expect, onTestFinished, test } from "vitest";
import { deleteBulk } from "./delete-bulk.js";
import { removeTree } from "../files.js";
import { UNOWNED_TAG } from "../processes/ownership.js";

test("it deletes subtrees with any name, and neither the kept entry nor what a link leads to", async () => {
  const folder = mkdtempSync(`${tmpdir()}/nixfied-bulk-`);
  onTestFinished(() => removeTree(folder));
  mkdirSync(`${folder}/outside`);
  writeFileSync(`${folder}/outside/precious`, "");
  const names = ["-rf", "a b", "new\nline", "$(x)", "'", "kept", ...Array.from({ length: 200 }, (_, n) => `${n}`)];
  for (const name of names) mkdirSync(`${folder}/root/source/${name}/deep`, { recursive: true });
  mkdirSync(Buffer.from(`${folder}/root/source/caf\xe9`, "latin1"));
  for (const link of ["link", "source/link", "source/0/link"])
    symlinkSync(`${folder}/outside`, `${folder}/root/${link}`);
  writeFileSync(`${folder}/root/kept`, "");

  await deleteBulk(`${folder}/root`, "kept", UNOWNED_TAG);

  expect(readdirSync(`${folder}/root`, { recursive: true }).sort()).toEqual(["kept", "source"]);
  expect(existsSync(`${folder}/outside/precious`)).toBe(true);
});
