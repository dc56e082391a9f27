import assert from "node:assert/strict";
import { lstatSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { Given, Then, When, type DataTable } from "@cucumber/cucumber";
import { namesIn } from "../../src/host/files.js";
import { ensure } from "../support/ensure.js";
import { assertPaths, parseJson } from "../support/json.js";
import { pathsUnder } from "../support/state.js";
import { eventually } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";
import { check } from "./checks.js";
import { assertContains, assertLacks, expandedRows } from "./output.js";

const FORMS: Record<string, (text: string) => Buffer> = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-8 with a byte-order mark": (text) => Buffer.from(`\ufeff${text}`),
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  CRLF: (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
};

const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

function read(world: NixfiedWorld, name: string): string {
  const path = world.path(name);
  if (exists(path)) return readFileSync(path, "utf8");
  throw new Error(
    `${name} does not exist. Its folder has: ${namesIn(dirname(path)).slice(0, 20).join(", ") || "nothing"}`,
  );
}

function listing(folder: string): string {
  const describe = (path: string): string => {
    const { mode, size, mtimeMs } = lstatSync(path);
    return `${path} ${mode} ${size} ${mtimeMs}`;
  };
  return pathsUnder(folder).sort().map(describe).join("\n");
}

Given("a file {text} with:", function (this: NixfiedWorld, name: string, content: string) {
  this.writeFile(name, `${this.expand(content)}\n`);
});

Given("a file {text} with {text}", function (this: NixfiedWorld, name: string, content: string) {
  this.writeFile(name, `${content}\n`);
});

Given(
  "a file {text} saved as {text} with:",
  function (this: NixfiedWorld, name: string, form: string, content: string) {
    const encode = FORMS[form];
    ensure(encode, `unknown form "${form}"; known: ${Object.keys(FORMS).join(", ")}`);
    this.writeFile(name, encode(`${this.expand(content)}\n`));
  },
);

Given("the project is in the folder {text}", function (this: NixfiedWorld, name: string) {
  this.assertProjectIsOwn();
  const folder = join(this.root, "checkouts", name);
  mkdirSync(dirname(folder), { recursive: true });
  renameSync(this.project, folder);
  this.project = this.cwd = folder;
});

Given("the project is a git repository", async function (this: NixfiedWorld) {
  this.assertProjectIsOwn();
  await this.shell("git init -q -b main; git add -A; git commit -q --allow-empty -m Start");
});

Given("I work in the folder {text}", function (this: NixfiedWorld, name: string) {
  this.cwd = this.path(name);
  mkdirSync(this.cwd, { recursive: true });
});

Given("I note the project's files", function (this: NixfiedWorld) {
  this.writeDeclaration();
  this.remembered.set("the project's files", listing(this.project));
});

When("I wait for the file {text}", async function (this: NixfiedWorld, name: string) {
  await eventually(() => ensure(exists(this.path(name)), `${name} did not appear`));
});

Then("the project's files are unchanged", function (this: NixfiedWorld) {
  assert.equal(listing(this.project), this.remembered.get("the project's files"));
});

check("the file/folder {text} exists", {}, function (name: string) {
  ensure(exists(this.path(name)), `${name} does not exist`);
});

check("the file/folder {text} does not exist", {}, function (name: string) {
  ensure(!exists(this.path(name)), `${name} exists`);
});

check("the file {text} contains {texts}", {}, function (name: string, texts: string[]) {
  assertContains(read(this, name), texts);
});

check("the file {text} does not contain {texts}", {}, function (name: string, texts: string[]) {
  assertLacks(read(this, name), texts);
});

check("the file {text} is:", {}, function (name: string, content: string) {
  assert.equal(read(this, name), `${this.expand(content)}\n`);
});

check("the JSON file {text} has:", {}, function (name: string, table: DataTable) {
  assertPaths(parseJson(read(this, name)), expandedRows(this, table));
});
