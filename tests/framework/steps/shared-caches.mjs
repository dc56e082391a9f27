// Each scenario has a state folder of its own, so each would compile the command's code and run initdb anew. A worker keeps
// those two caches, and links them into its scenarios. One that tests a cache has @own-caches, and one in which initdb must
// be watched has @own-templates.
import { existsSync, linkSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Before } from "@cucumber/cucumber";

const TEMPLATE = /^[^/]+\/(postgres|mysql)-\w+$/;
/** Matches the tags or the text of a scenario that may run `test-isolation`. */
const WATCHES_WRITES = /isolation|follow the page/;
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

function linkFiles(from, to) {
  mkdirSync(to, { recursive: true, mode: 0o700 });
  const there = new Set(readdirSync(to));
  // A name with a dot is a file that is still being written.
  for (const name of readdirSync(from).filter((name) => !there.has(name) && !name.includes("."))) {
    try {
      linkSync(join(from, name), join(to, name));
    } catch (error) {
      if (error.code !== "ENOENT") throw error; // A helper that is ending may empty a full cache.
    }
  }
}

const SHARING = "not (@own-caches or @needs-root or @packaging)";

Before({ tags: SHARING }, function ({ pickle }) {
  // A scenario that checks for the state folder must not find one that was made here.
  if (pickle.steps.some(({ text }) => text.includes('"{{state}}" does not exist'))) return;
  const [own, kept] = [placeIn(this.expand("{{state}}"), "v1/cache/code"), storeFor("code")];
  if (!WATCHES_WRITES.test(JSON.stringify(pickle))) return symlinkSync(kept, own);
  // A write through a link to the worker's folder would be a leak, so this scenario gets the files and gives back new ones.
  linkFiles(kept, own);
  this.cleanUps.unshift(() => existsSync(own) && linkFiles(own, kept));
});

Before({ tags: `${SHARING} and not (@own-templates or @nix) and (@needs-postgres or @needs-mysql)` }, function () {
  const [own, kept] = [this.expand("{{state}}/v1/cache/templates"), storeFor("templates")];
  mkdirSync(own, { recursive: true, mode: 0o700 });
  const known = templatesIn(kept);
  for (const path of known) symlinkSync(join(kept, path), placeIn(own, path));
  this.cleanUps.unshift(() => {
    for (const path of templatesIn(own)) if (!known.includes(path)) renameSync(join(own, path), placeIn(kept, path));
  });
});
