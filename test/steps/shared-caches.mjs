// Each scenario has a state folder of its own, so each would compile the command's code and run initdb anew. A worker keeps
// those two caches, and links them into its scenarios. One that tests a cache, or watches every write, has @own-caches.
import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Before } from "@cucumber/cucumber";

const TEMPLATE = /^[^/]+\/(postgres|mysql)-\w+$/;
let store;

function templatesIn(folder) {
  const foldersIn = (path) =>
    readdirSync(join(folder, path), { withFileTypes: true }).filter((entry) => entry.isDirectory());
  const all = foldersIn(".").flatMap((boot) => foldersIn(boot.name).map(({ name }) => `${boot.name}/${name}`));
  return all.filter((path) => TEMPLATE.test(path));
}

function placeIn(folder, path) {
  mkdirSync(join(folder, path, ".."), { recursive: true, mode: 0o700 });
  return join(folder, path);
}

function storeFor(name) {
  if (store === undefined) {
    store = mkdtempSync(join(tmpdir(), "nixfied-caches-"));
    process.once("exit", () => rmSync(store, { recursive: true, force: true }));
  }
  mkdirSync(join(store, name), { recursive: true });
  return join(store, name);
}

const SHARING = "not (@own-caches or @needs-root or @nix or @packaging)";

Before({ tags: `${SHARING} and not @isolation` }, function ({ pickle }) {
  // A scenario that checks for the state folder must not find one that was made here.
  if (pickle.steps.some(({ text }) => text.includes('"{{state}}" does not exist'))) return;
  symlinkSync(storeFor("code"), placeIn(this.expand("{{state}}"), "v1/cache/code"));
});

Before({ tags: `${SHARING} and (@needs-postgres or @needs-mysql)` }, function () {
  const [own, kept] = [this.expand("{{state}}/v1/cache/templates"), storeFor("templates")];
  mkdirSync(own, { recursive: true, mode: 0o700 });
  const known = templatesIn(kept);
  for (const path of known) symlinkSync(join(kept, path), placeIn(own, path));
  this.cleanUps.unshift(() => {
    for (const path of templatesIn(own)) if (!known.includes(path)) renameSync(join(own, path), placeIn(kept, path));
  });
});
