import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

test("the lock file gives every package's integrity, and no address", () => {
  const { packages } = JSON.parse(readFileSync("package-lock.json", "utf8"));
  const faulty = Object.entries<{ integrity?: string; resolved?: string; inBundle?: boolean }>(packages).filter(
    ([path, { integrity, resolved, inBundle }]) => path !== "" && !inBundle && (!integrity || resolved),
  );
  expect(faulty).toEqual([]);
});
