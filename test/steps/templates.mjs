// Each scenario has a state folder of its own, so each would run initdb anew. A worker keeps the database templates that
// its scenarios made, and links them into the next ones. A scenario that tests templates has the tag @own-templates.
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

Before({ tags: "(@needs-postgres or @needs-mysql) and not (@own-templates or @needs-root or @nix)" }, function () {
  if (store === undefined) {
    store = mkdtempSync(join(tmpdir(), "nixfied-templates-"));
    process.once("exit", () => rmSync(store, { recursive: true, force: true }));
  }
  const own = this.expand("{{state}}/v1/cache/templates");
  mkdirSync(own, { recursive: true, mode: 0o700 });
  const known = templatesIn(store);
  for (const path of known) symlinkSync(join(store, path), placeIn(own, path));
  this.cleanUps.unshift(() => {
    for (const path of templatesIn(own)) if (!known.includes(path)) renameSync(join(own, path), placeIn(store, path));
  });
});
