// Steps that drive the real `nix`, offline. docs/reference.md says how.
import assert from "node:assert/strict";
import { cpSync, readFileSync, rmSync } from "node:fs";
import { Before, Given, Then, When } from "@cucumber/cucumber";
import { defineNeed, shellQuote } from "nixfied/steps";
import { compareVersions } from "../../../scripts/nix/installed.mjs";
import { canSandbox, hasNix, NIXES, OfflineNix, realLib } from "../../../scripts/nix/offline.mjs";

const TEMPLATE = new URL("../../../nixfied/framework/install/template", import.meta.url);
const MODULE = "nixfied/project/module.nix";
/** With an empty store, a step may have to build the packages first. */
const BUILDING = { timeout: 600_000 };

defineNeed("module-system", {
  able: { check: () => realLib() !== undefined, lack: "NIXPKGS_LIB names no checkout of nixpkgs.lib" },
});

defineNeed("flake-parts", {
  able: {
    check: () => Boolean(process.env.FLAKE_PARTS) && compareVersions(NIXES[0].version, "2.18") >= 0,
    lack: "FLAKE_PARTS names no checkout of flake-parts, or this Nix is too old for it",
  },
});
defineNeed("sandbox", { able: { check: canSandbox, lack: "user namespaces are forbidden" } });
defineNeed("nix", { installed: { check: () => hasNix, install: "apt-get install nix-bin" } });

/** @type {OfflineNix} */
let nix;

// Built here once, so that no scenario's step has to wait for it.
Before({ tags: "@needs-nix", ...BUILDING }, function () {
  if (!hasNix) return;
  if (nix === undefined) {
    nix = new OfflineNix();
    nix.output(["build", "--no-link", "nixfied#nixfied-runtime"]);
  }
  Object.assign(this.env, nix.env, { PATH: `${nix.folder}:${this.env.PATH}` });
  this.env.XDG_CONFIG_HOME = this.expand("{{tmp}}/config");
  this.remembered.set("nixpkgs", nix.nixpkgs).set("flake-parts", process.env.FLAKE_PARTS ?? "");
  this.remembered.set("nixfied", nix.nixfied).set("store", nix.env.NIX_STORE_DIR).set("system", nix.system);
});

const commandLine = (words) => `nix ${nix.withStandIn(words.split(" ")).join(" ")}`;

function writeFlake(world, moduleList) {
  cpSync(TEMPLATE, world.project, { recursive: true });
  editFlake(world, `projectModules = [ ./${MODULE} ];`, `projectModules = [ ${moduleList} ];`);
}

function editFlake(world, old, replacement) {
  const text = readFileSync(world.path("flake.nix"), "utf8");
  assert.ok(text.includes(old), `flake.nix does not hold ${old}`);
  world.writeFile("flake.nix", text.replace(old, replacement));
}

Given("a flake with the module:", function (text) {
  writeFlake(this, `./${MODULE}`);
  for (const part of ["conf", "tasks", "workflows"]) rmSync(this.path(`nixfied/project/${part}.nix`));
  this.writeFile(MODULE, this.expand(text));
});

Given("a flake with the modules {code}", function (moduleList) {
  writeFlake(this, moduleList);
});

Given("the flake has {code} in place of {code}", function (replacement, old) {
  editFlake(this, old, this.expand(replacement));
});

// Plain `nix` commands then need neither a flag nor a build, and print nothing of their own.
Given("the flake is locked, and its app {string} is built", BUILDING, function (app) {
  return this.shell(`nix flake lock && nix run ${shellQuote(`.#${app}`)} -- --help`);
});

Given("Nix's registry is empty, and Nixfied is a git repository in {string}", function (path) {
  this.env.NIX_CONFIG += nix.registrySetting({});
  const folder = shellQuote(this.expand(path));
  return this.shell(`cp -R ${nix.nixfied} ${folder} && chmod -R u+w ${folder} && cd ${folder} &&
    git init --quiet && git add --force . && git commit --quiet --message all`);
});

Given("the project is a copy of this repository", function () {
  return this.shell(`cp -R ${nix.nixfied}/. . && chmod -R u+w .`);
});

When("I run nix with {code}", BUILDING, async function (words) {
  this.current = this.startShell(commandLine(words));
  await this.current.finish();
});

Given("I have run nix with {code}", BUILDING, async function (words) {
  this.current = await this.shell(commandLine(words));
});

async function appsOf(world) {
  return world.json(await world.shell(commandLine(`eval --json .#apps.${nix.system}`)));
}

Then("the flake has the apps {texts}", async function (names) {
  const apps = await appsOf(this);
  assert.deepEqual(
    names.filter((name) => !(name in apps)),
    [],
  );
});

Then("the flake has no app that starts with {texts}", async function (starts) {
  const names = Object.keys(await appsOf(this));
  assert.deepEqual(
    names.filter((name) => starts.some((start) => name.startsWith(start))),
    [],
  );
});

Then("the flake has one app for each command in the output, described by its summary", async function () {
  const commands = this.json().commands.map(({ name, summary }) => [name, summary]);
  const apps = Object.entries(await appsOf(this)).map(([name, { meta }]) => [name, meta.description]);
  assert.deepEqual(Object.fromEntries(apps), Object.fromEntries(commands));
});

When("I list the closure of every app", async function () {
  const apply =
    shellQuote(`apps: toString (map (app: builtins.head (builtins.attrNames (builtins.getContext app.program)))
    (builtins.attrValues apps))`);
  const derivations = (await this.shell(commandLine(`eval --raw .#apps.${nix.system} --apply ${apply}`))).text(
    "stdout",
  );
  // A derivation's closure holds all that its output can refer to.
  this.current = await this.shell(`nix-store --query --requisites ${derivations}`);
});
