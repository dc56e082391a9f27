import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { clearDeadLock, tryLock, withLockSync } from "./lock.js";
import { processInfo } from "./process-table.js";

function lockInNewFolder() {
  const folder = mkdtempSync(join(tmpdir(), "nixfied-lock-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return { folder, lock: join(folder, "lock") };
}

function sleeper() {
  const child = spawn("sleep", ["600"]);
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, name: `${child.pid}:${processInfo(child.pid).start}` };
}

test("a lock is refused while its holder lives, and taken without a wait once it is killed", async () => {
  const { folder, lock } = lockInNewFolder();
  const { child, name } = sleeper();
  symlinkSync(name, lock);
  clearDeadLock(lock);
  expect(tryLock(lock)).toBe(false);
  child.kill("SIGKILL");
  await once(child, "exit");
  expect(tryLock(lock)).toBe(true);
  expect(readlinkSync(lock)).toMatch(`${process.pid}:`);
  expect(readdirSync(folder)).toEqual(["lock"]);
});

test("a process that only inherited the holder's pid does not hold the lock", () => {
  const { folder, lock } = lockInNewFolder();
  symlinkSync(`${sleeper().child.pid}:1@earlier`, lock);
  symlinkSync("0:gone", `${lock}.break`); // It died while breaking the lock, too.
  expect(withLockSync(lock, () => "held")).toBe("held");
  expect(readdirSync(folder)).toEqual([]);
});
