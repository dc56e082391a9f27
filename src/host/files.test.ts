import { mkdtempSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { Worker } from "node:worker_threads";
import { expect, onTestFinished, test } from "vitest";
import { removeTree, writeAtomically } from "./files.js";

function newFolder() {
  const folder = mkdtempSync(`${tmpdir()}/nixfied-files-`);
  onTestFinished(() => removeTree(folder));
  return folder;
}

/** Makes the folder of each round as soon as the round's number appears in the shared memory. */
const RIVAL = `
  const { folder, round } = require("node:worker_threads").workerData;
  for (let last = 0; ; last = Atomics.load(round, 0)) {
    Atomics.wait(round, 0, last);
    require("node:fs").mkdirSync(folder + "/" + Atomics.load(round, 0), { recursive: true });
  }`;

test("a write succeeds while another process makes its missing folder", async () => {
  const [folder, round] = [newFolder(), new Int32Array(new SharedArrayBuffer(4))];
  const rival = new Worker(RIVAL, { eval: true, workerData: { folder, round } });
  onTestFinished(async () => void (await rival.terminate()));
  await new Promise((resolve) => rival.once("online", resolve));
  for (let number = 1; number <= 500; number++) {
    Atomics.store(round, 0, number);
    Atomics.notify(round, 0);
    writeAtomically(`${folder}/${number}/file`, `${number}`);
    expect(readFileSync(`${folder}/${number}/file`, "utf8")).toBe(`${number}`);
  }
});

test("a write whose folder cannot be made fails, and leaves nothing", () => {
  const folder = newFolder();
  symlinkSync("gone", `${folder}/link`);
  expect(() => writeAtomically(`${folder}/link/file`, "")).toThrow(`${folder}/link`);
  expect(readdirSync(folder)).toEqual(["link"]);
});
