import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { BoundedLog, LogFollower } from "./bounded-log.js";

test.each([1, 2, 3, 4, 5, 6, 7, 8])("a follower tells of a gap exactly where it misses lines (seed %i)", (seed) => {
  const folder = mkdtempSync(join(tmpdir(), "nixfied-log-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  let text = "";
  const follower = new LogFollower(join(folder, "log"), "end", () => (text += "gap\n"));
  const log = new BoundedLog(join(folder, "log"), 200);
  let written = 0;
  for (let round = 0, random = seed; round < 50; round++) {
    random = (random * 48_271) % 2_147_483_647;
    for (let line = 0; line < random % 90; line++) log.write(Buffer.from(`${++written}\n`));
    for (let bytes = follower.next(); bytes !== undefined; bytes = follower.next()) text += bytes.toString();
  }
  log.close();
  follower.close();

  const lines = ["0", ...text.trim().split("\n")];
  expect(lines).toContain("gap");
  expect(lines.at(-1)).toBe(String(written));
  for (const [at, line] of lines.entries()) {
    if (line === "gap") expect(Number(lines[at + 1])).toBeGreaterThan(Number(lines[at - 1]) + 1);
    else if (at > 0 && lines[at - 1] !== "gap") expect(Number(line)).toBe(Number(lines[at - 1]) + 1);
  }
});
