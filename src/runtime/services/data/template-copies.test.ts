import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { walkTree } from "../../../host/tree.js";
import { copyTemplate, salvageData } from "./template-copies.js";

const FILES = ["a", "b", "base/1/a", "base/1/b", "base/2/a"];
const pathOf = fc.constantFrom(...FILES, "base/1", "base/3", "new");

const CHANGES: Record<string, (path: string, other: string) => void> = {
  overwrite: (path) => fs.writeFileSync(path, "secret", { flag: "r+" }),
  create: (path) => fs.writeFileSync(path, "secret"),
  truncate: (path) => fs.truncateSync(path),
  remove: (path) => fs.rmSync(path, { recursive: true }),
  folder: (path) => fs.mkdirSync(path),
  move: (path, other) => fs.renameSync(other, path),
  link: (path, other) => fs.symlinkSync(other, path),
};

function contents(root: string): Record<string, string> {
  const entries = walkTree(root, () => true);
  return Object.fromEntries(
    entries.map(({ path, kind }) => [path, kind === "file" ? fs.readFileSync(join(root, path), "utf8") : kind]),
  );
}

test("whatever a run did to its data, the spare holds none of it and the next copy equals the template", async () => {
  const change = fc.tuple(fc.constantFrom(...Object.keys(CHANGES)), pathOf, pathOf);
  const property = fc.asyncProperty(fc.array(change, { maxLength: 6 }), async (changes) => {
    const root = fs.mkdtempSync(join(tmpdir(), "nixfied-template-"));
    const [template, data] = [join(root, "template"), join(root, "data")];
    try {
      for (const file of [...FILES, "untouched"]) {
        fs.mkdirSync(dirname(join(template, file)), { recursive: true });
        fs.writeFileSync(join(template, file), file.padEnd(12));
      }
      await copyTemplate(template, data, () => false);
      const { ino } = fs.statSync(join(data, "untouched"));
      for (const [name, path, other] of changes) {
        try {
          CHANGES[name]?.(join(data, path), join(data, other));
        } catch {
          // An earlier change made this one impossible.
        }
      }
      salvageData(data);
      const [spare = ""] = fs.readdirSync(`${template}.spares`);
      expect(contents(template)).toMatchObject(contents(join(`${template}.spares`, spare)));
      await copyTemplate(template, data, () => false);
      expect(contents(data)).toEqual(contents(template));
      expect(fs.statSync(join(data, "untouched")).ino).toBe(ino);
    } finally {
      fs.rmSync(root, { recursive: true });
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 40 });
}, 60_000);
