import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, readdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { livenessOf } from "./liveness.js";
import { lockHolder, tryLock } from "./lock.js";
import { bootName, ownIdentity, processInfo, signalProcess } from "./process-table.js";
import { system } from "../system/current.js";
import { machineName } from "../system/linux/proc.js";

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), "nixfied-liveness-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A module has one beacon, so each call loads it anew. */
async function openBeacon(folder) {
  vi.resetModules();
  const beacons = await import("./beacon.js");
  beacons.keepBeaconIn(folder);
  return { ...beacons.ownBeacon(), beaconState: beacons.beaconState };
}

const foreign = (beacon, more = {}) => ({
  pid: 4_194_000,
  start: `1@${bootName()}`,
  namespace: "1-1",
  machine: machineName(),
  beacon,
  ...more,
});

describe.runIf(system.hasNamespaces)("a process of another pid namespace", () => {
  test("is alive for as long as it, or a child that inherited its beacon, lives", async () => {
    const { path, descriptor } = await openBeacon(newFolder());
    expect(livenessOf(foreign(path))).toBe("elsewhere");
    const child = spawn("sleep", ["600"], { stdio: ["ignore", "ignore", "ignore", descriptor] });
    closeSync(descriptor);
    expect(livenessOf(foreign(path))).toBe("elsewhere");
    child.kill("SIGKILL");
    await once(child, "exit");
    expect(livenessOf(foreign(path))).toBe("dead");
  });

  test("stays dead when others take its pipe over, and a live one's pipe is never taken", async () => {
    const folder = newFolder();
    const [live, dead] = [await openBeacon(folder), await openBeacon(folder)];
    closeSync(dead.descriptor);
    const count = readdirSync(folder).length;
    for (let taken = 1; taken < count; taken++) await openBeacon(folder);
    expect(readdirSync(folder)).toHaveLength(count);
    expect([live, dead].map(({ path }) => livenessOf(foreign(path)))).toEqual(["elsewhere", "dead"]);
  });

  test("is found when its state folder is mounted at another path", async () => {
    const { path, beaconState } = await openBeacon(newFolder());
    expect(beaconState(join("/mounted/elsewhere", basename(path)))).toBe("open");
  });

  test("is not taken for dead without a beacon, or by a copy of its folder", async () => {
    const [folder, copy] = [newFolder(), newFolder()];
    const { path } = await openBeacon(folder);
    spawnSync("cp", ["-a", `${folder}/.`, copy]);
    expect(livenessOf(foreign(join(copy, basename(path))))).toBe("unknown");
    expect(livenessOf(foreign(undefined))).toBe("unknown");
  });

  test("is not signalled, even if a process here has its pid and start time", () => {
    const kill = vi.spyOn(process, "kill").mockReturnValue(true);
    onTestFinished(() => kill.mockRestore());
    signalProcess({ ...ownIdentity(), namespace: "1-1" }, "SIGCONT");
    expect(kill).not.toHaveBeenCalled();
    signalProcess(ownIdentity(), "SIGCONT");
    expect(kill).toHaveBeenCalledOnce();
  });

  test("holds a lock until it dies, and its pid is not given out", async () => {
    const folder = newFolder();
    const { path, descriptor } = await openBeacon(join(folder, "with:colon"));
    const lock = join(folder, "lock");
    symlinkSync(`2:1@${bootName()}:1-1:box:${path}`, lock);
    expect([tryLock(lock), lockHolder(lock)]).toEqual([false, 0]);
    closeSync(descriptor);
    expect([tryLock(lock), lockHolder(lock)]).toEqual([true, process.pid]);
  });
});

describe.runIf(system.hasNamespaces)("a process of another boot", () => {
  test("is dead on this machine, and unknown on another", async () => {
    const { path } = await openBeacon(newFolder());
    expect(livenessOf(foreign(path, { start: "1@00000000" }))).toBe("dead");
    expect(livenessOf(foreign(path, { start: "1@00000000", machine: "far" }))).toBe("unknown");
    expect(livenessOf({ pid: 4_194_000, start: "1798214429" })).toBe("unknown");
  });

  test("is dead if it was in a container here, whose beacon has been taken over since", () => {
    expect(livenessOf(foreign(join(newFolder(), "gone"), { start: "1@00000000", machine: "box" }))).toBe("dead");
  });
});

test("a lock begins with the pid and the start time, which is all that an earlier release reads", () => {
  const lock = join(newFolder(), "lock");
  tryLock(lock);
  expect(readlinkSync(lock).split(":").slice(0, 2)).toEqual([String(process.pid), processInfo(process.pid).start]);
});
