/* global window */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Given, Then, When } from "@cucumber/cucumber";
import { eventually } from "nixfied/steps";
import { makeWorktrees } from "../../../scripts/sample-worktrees.mjs";

const COPIES = ["main", "feature", "bugfix"];
const LONG = { timeout: 180_000 };

const edit = (file, change) => writeFileSync(file, change(readFileSync(file, "utf8")));

Given(/^three worktrees of the notes sample, with hot reload on (the page's port|a fixed port)$/, function (where) {
  const [web, postgres, hmr] = ["web", "postgres", "hmr"].map((key) => this.ports.base(key));
  this.cleanUps.push(() => this.run("down --all --project main"));
  const withOwnPorts = (text) => text.replaceAll("8500", web).replaceAll("8540", postgres);
  for (const folder of makeWorktrees(this.project, "notes", COPIES)) {
    for (const name of ["server.mjs", "nixfied.config.json"]) edit(join(folder, name), withOwnPorts);
    if (where !== "a fixed port") continue;
    edit(join(folder, "server.mjs"), (text) => text.replace("hmr: { server }", `hmr: { port: ${hmr} }`));
    edit(join(folder, "nixfied.config.json"), (text) => {
      const declaration = JSON.parse(text);
      declaration.ports.hmr = hmr;
      declaration.services.web.ports.hmr = "hmr";
      return JSON.stringify(declaration);
    });
  }
});

When("I open each copy's address in a tab of one browser", LONG, async function () {
  const { chromium } = await import("playwright-core");
  const executablePath = (await this.shell("command -v chromium")).text("stdout").trim();
  const browser = await chromium.launch({ executablePath, timeout: LONG.timeout });
  this.cleanUps.push(() => browser.close());
  const context = await browser.newContext();
  context.setDefaultTimeout(120_000);
  this.tabs = {};
  for (const name of COPIES) {
    const url = (await this.run(`url --project ${name}`)).text("stdout").trim();
    assert.equal(url, `http://${name}.notes.localhost:${this.ports.base("web")}`);
    this.tabs[name] = await context.newPage();
    await this.tabs[name].goto(url);
  }
});

When("I log in to each tab under its checkout's name, and add a note", LONG, async function () {
  for (const [name, tab] of Object.entries(this.tabs)) {
    for (const [field, text] of Object.entries({ "Your name": name, "A note": `from ${name}` })) {
      await tab.getByPlaceholder(field).fill(text);
      await tab.keyboard.press("Enter");
    }
    await tab.locator("li").first().waitFor();
  }
});

Then("each tab shows only its own login and note, also after a reload", LONG, async function () {
  for (const [name, tab] of Object.entries(this.tabs)) {
    const connected = tab.waitForEvent("console", (message) => message.text().includes("[vite] connected"));
    await tab.reload();
    await Promise.all([connected, tab.locator("li").first().waitFor()]);
    assert.deepEqual(await tab.locator("#user, li").allTextContents(), [`Logged in as ${name}`, `from ${name}`]);
    await tab.evaluate(() => (window.isFirstLoad = true));
  }
});

When("I change the title in {string} to {string}", function (name, title) {
  edit(join(this.project, name, "title.js"), (text) => text.replace('"Notes"', JSON.stringify(title)));
});

Then(
  "the tab of {string} comes to show the title {string}, and the others have not reloaded",
  LONG,
  async function (name, title) {
    await this.tabs[name].getByRole("heading", { name: title }).waitFor();
    for (const other of COPIES.filter((copy) => copy !== name)) {
      assert.equal(await this.tabs[other].textContent("h1"), "Notes");
      assert.equal(await this.tabs[other].evaluate(() => window.isFirstLoad), true);
    }
  },
);

Then("the tab of {string} says that it is not up, with links to the others", LONG, async function (name) {
  const tab = this.tabs[name];
  // Vite's client may reload the page by itself at the same moment, which cancels ours.
  await eventually(async () => assert.equal((await tab.reload()).status(), 503));
  assert.match(await tab.textContent("p"), new RegExp(`${name} is not up`));
  const others = COPIES.filter((copy) => copy !== name).sort();
  assert.deepEqual(
    await tab.locator("a").allTextContents(),
    others.map((copy) => new URL(this.tabs[copy].url()).origin),
  );
});
