import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { Worker } from "node:worker_threads";
import { expect, onTestFinished, test } from "vitest";
import { removeTree } from "../../host/files.js";
import { preparedDataOf, trimStore, UNFINISHED } from "./store.js";

function storeWith(names: string[]) {
  const project = { projectDir: mkdtempSync(`${tmpdir()}/nixfied-store-`) };
  onTestFinished(() => removeTree(project.projectDir));
  const folder = preparedDataOf(project);
  for (const name of names) {
    mkdirSync(`${folder}/${name}`, { recursive: true });
    writeFileSync(`${folder}/${name}/data`, "rows");
  }
  return { project, folder };
}

/** Says that it is ready, and takes the entries away, last first. */
const RIVAL = `
  const { parentPort, workerData: { folder, names } } = require("node:worker_threads");
  parentPort.postMessage("ready");
  for (const name of names.reverse())
    require("node:fs/promises").rename(folder + "/" + name, folder + "/../" + name).catch(() => {});`;

test("a trim passes over the entries that another process removes meanwhile", async () => {
  const names = Array.from({ length: 300 }, (_, number) => `entry-${number}`);
  const { project, folder } = storeWith(names);
  const rival = new Worker(RIVAL, { eval: true, workerData: { folder, names } });
  const ended = once(rival, "exit");
  await once(rival, "message");
  try {
    trimStore(project, 1);
  } finally {
    await ended;
  }
  expect(readdirSync(folder)).toEqual([]);
});

test("an entry is removed although a killed trim left half of an earlier one with its name", () => {
  const { project, folder } = storeWith(["entry", `entry${UNFINISHED}`]);
  expect(trimStore(project, 1)).toEqual({ entries: 1, bytes: 4 });
  expect(readdirSync(folder)).toEqual([]);
});
