import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { Given, Then, When } from "@cucumber/cucumber";
import { defineNeed, shellQuote } from "nixfied/steps";
import { readJson, REPOSITORY } from "../../../scripts/set-up.mjs";

const SLOW = { timeout: 600_000 };
const MANIFEST = readJson(join(REPOSITORY, "package.json"));
const PEERS = Object.keys(MANIFEST.peerDependenciesMeta);
const { packages: LOCKED } = readJson(join(REPOSITORY, "package-lock.json"));
const YARN_VERSION = "4.18.1";
/** A package manager needs the caller's certificates, which scenarios otherwise go without. */
const WITH_CERTIFICATES = [
  "env",
  ...(process.env.NODE_EXTRA_CA_CERTS ? [`NODE_EXTRA_CA_CERTS=${shellQuote(process.env.NODE_EXTRA_CA_CERTS)}`] : []),
].join(" ");
const NPM = `${WITH_CERTIFICATES} npm --prefer-offline --no-audit --no-fund --no-update-notifier`;

const EVERY_EXPORT = `
import { defineProject } from "nixfied";
import { compileProject, openSlot } from "nixfied/harness";
import { slotPorts } from "nixfied/kernel";
import { NixfiedWorld } from "nixfied/steps";
import { useSlot } from "nixfied/vitest";

await using disposed = await openSlot({ variables: { A: "1" }, faults: ["api"] });
export const ports: Record<string, number> = slotPorts((await compileProject()).model, await useSlot());
export class Own extends NixfiedWorld {}
export const stepOf = (world: NixfiedWorld): number | undefined => world.slot?.port("api");
// @ts-expect-error: a list
await openSlot({ services: "api" });
// @ts-expect-error: no such setting
defineProject({ project: { id: "a" }, services: { postgres: { settings: { databse: "a" } } } });
`;

/** The working tree as a clone would have it. A build there leaves alone the dist/ that other scenarios are using. */
function copyOfCheckout(world) {
  const copy = join(world.scratch, "checkout");
  const listing = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: REPOSITORY,
  });
  for (const path of listing.toString().split("\0")) {
    if (path !== "" && existsSync(join(REPOSITORY, path))) cpSync(join(REPOSITORY, path), join(copy, path));
  }
  return copy;
}

function link(world, name, target = join(REPOSITORY, "node_modules", name)) {
  const path = world.path(`node_modules/${name}`);
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path);
}

function linkPackages(world, names) {
  for (const name of names) {
    link(world, name);
    for (const program of Object.keys(LOCKED[`node_modules/${name}`].bin ?? {})) link(world, `.bin/${program}`);
  }
}

Given("this checkout is installed in the project", function () {
  link(this, "nixfied", REPOSITORY);
  linkPackages(this, ["@cucumber/cucumber", "vitest"]);
});

Given("the project is a copy of the shop", async function () {
  const filter = (path) => !path.endsWith("shop/node_modules");
  cpSync(join(REPOSITORY, "fixtures/shop"), this.project, { recursive: true, filter });
  const declaration = readFileSync(this.path("nixfied.config.ts"), "utf8");
  this.writeFile(
    "nixfied.config.ts",
    this.expand(declaration.replace(/\b(api|postgres|smtp|inbox): \d+/g, "$1: {{base $1}}")),
  );
  await this.shell("git init -q");
});

/** Returns the tarball's path. */
async function pack(world) {
  const copy = copyOfCheckout(world);
  symlinkSync(join(REPOSITORY, "node_modules"), join(copy, "node_modules"));
  // After a whole build there is no need for another; the install from git runs `prepare`.
  const isBuilt = existsSync(join(REPOSITORY, "dist/types"));
  if (isBuilt) cpSync(join(REPOSITORY, "dist"), join(copy, "dist"), { recursive: true });
  await world.shell(`cd ${shellQuote(copy)}; ${NPM} pack --ignore-scripts=${isBuilt}`);
  return join(copy, `${MANIFEST.name}-${MANIFEST.version}.tgz`);
}

When("I install the package from a tarball", SLOW, async function () {
  await this.shell(`${NPM} install --save-dev ${shellQuote(await pack(this))}`);
});

Given("the project has these packages from npm: {texts}", SLOW, async function (specifications) {
  this.writeFile("package.json", "{}");
  await this.shell(`${NPM} install --save-dev --ignore-scripts ${specifications.join(" ")}`);
});

When("I install the package with Yarn 4", SLOW, async function () {
  const yarn = join(this.scratch, "node_modules/@yarnpkg/cli-dist/bin/yarn.js");
  this.remembered.set("yarn", shellQuote(yarn));
  this.writeFile("package.json", "{}");
  this.writeFile("yarn.lock", "");
  const registry = (await this.shell(`${NPM} config get registry`)).text("stdout").trim();
  Object.assign(this.env, {
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_GLOBAL_FOLDER: join(this.scratch, "yarn"),
    YARN_ENABLE_TELEMETRY: "0",
  });
  await this.shell(`${NPM} install --prefix ${shellQuote(this.scratch)} @yarnpkg/cli-dist@${YARN_VERSION}`);
  await this.shell(`${WITH_CERTIFICATES} node {{yarn}} add --dev nixfied@${shellQuote(await pack(this))}`);
});

When("I install the package from a git URL", SLOW, async function () {
  const copy = shellQuote(copyOfCheckout(this));
  await this.shell(
    `(cd ${copy}; git init -q; git add -A; git commit -qm Copy); ${NPM} install --save-dev git+file://${copy}`,
  );
});

When("I install {texts}", SLOW, async function (names) {
  // Seeded with our own lock, npm takes the versions that are in its cache. It drops those that nothing needs.
  const lock = readJson(this.path("package-lock.json"));
  const unwanted = PEERS.filter((name) => !names.includes(name)).map((name) => `node_modules/${name}`);
  const seeds = Object.entries(LOCKED).filter(([path]) => !unwanted.includes(path));
  this.writeFile(
    "package-lock.json",
    JSON.stringify({ ...lock, packages: { ...Object.fromEntries(seeds), ...lock.packages } }),
  );
  const pinned = names.map((name) => `${name}@${LOCKED[`node_modules/${name}`].version}`);
  await this.shell(`${NPM} install --save-dev ${pinned.join(" ")}`);
});

When("I borrow {texts}", function (names) {
  linkPackages(this, names);
});

When("I run the installed {code}", SLOW, async function (words) {
  this.current = await this.startShell(`exec node_modules/.bin/nixfied ${words}`).finish();
});

Then("none of the optional peers is installed", function () {
  const installed = PEERS.filter((name) => existsSync(this.path(`node_modules/${name}`)));
  assert.deepEqual(installed, []);
});

Then("the package's types hold for a strict project", SLOW, async function () {
  this.writeFile("every-export.mts", EVERY_EXPORT);
  // NodeNext is the stricter way to resolve, and wants this for a top-level await.
  this.writeFile("package.json", JSON.stringify({ ...readJson(this.path("package.json")), type: "module" }));
  await this.shell(`node ${shellQuote(join(REPOSITORY, "tests/framework/check-types.mjs"))}`);
});

Then("every export has its code and its types", function () {
  const files = Object.values(MANIFEST.exports).flatMap((entry) => (entry.types ? Object.values(entry) : []));
  assert.deepEqual(
    files.filter((file) => !existsSync(this.path(`node_modules/nixfied/${file}`))),
    [],
  );
});

defineNeed("full-suite", {
  able: { check: () => !process.env.SKIP_SLOWEST, lack: "the slowest scenarios run with `npm test -- --full`" },
});
