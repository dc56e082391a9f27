/* global document */
import assert from "node:assert/strict";
import { request } from "node:http";
import { text as textOf } from "node:stream/consumers";
import { Given, Then, When } from "@cucumber/cucumber";
import { eventually } from "nixfied/steps";

const LONG = { timeout: 180_000 };

async function serve(world) {
  const command = world.start("ui");
  world.background.set("ui", command);
  // The page's buttons start services, which the scenario does not know of.
  world.cleanUps.push(() => world.run("down"));
  await eventually(() => assert.match(command.text("stdout"), /token=\w+\n/));
  world.uiUrl = new URL(command.text("stdout").trim());
}

Given("`nixfied ui` is serving", LONG, function () {
  return serve(this);
});

Given("the page of `nixfied ui` is open in Chromium", LONG, async function () {
  await serve(this);
  const { chromium } = await import("playwright-core");
  const executablePath = (await this.shell("command -v chromium")).text("stdout").trim();
  const browser = await chromium.launch({ executablePath, timeout: LONG.timeout });
  this.cleanUps.push(() => browser.close());
  this.page = await browser.newPage();
  this.page.setDefaultTimeout(120_000);
  this.oddities = [];
  this.page.on("pageerror", (error) => this.oddities.push(error.message));
  this.page.on("request", (one) => one.url().startsWith(this.uiUrl.origin) || this.oddities.push(one.url()));
  await this.page.goto(this.uiUrl.href);
});

Then("the page comes to {word} {texts}", LONG, function (verb, texts) {
  return eventually(async () => {
    const shown = await this.page.innerText("body");
    for (const text of texts) assert.equal(shown.includes(text), verb === "show", `"${text}" in:\n${shown}`);
  });
});

When("I tab to {text} and press Enter", LONG, function (label) {
  const focused = () => this.page.evaluate(() => document.activeElement.getAttribute("aria-label") ?? "");
  return eventually(async () => {
    for (let presses = 0; presses < 20 && !(await focused()).startsWith(label); presses++)
      await this.page.keyboard.press("Tab");
    assert.ok((await focused()).startsWith(label), `Tab does not lead to "${label}"`);
    await this.page.keyboard.press("Enter");
    await this.page.locator("button[aria-disabled]").waitFor({ state: "detached" });
  });
});

When("I type {text} on the page", function (text) {
  return this.page.keyboard.type(text);
});

When("I press {word} on the page", function (key) {
  return this.page.keyboard.press(key);
});

Then("the report behind the link {text} shows {text}", LONG, async function (name, text) {
  const opened = this.page.waitForEvent("popup");
  await this.page.getByRole("dialog").getByRole("link", { name }).press("Enter");
  const report = await opened;
  await report.getByText(text).first().waitFor();
  await report.close();
});

Then("the page has run no foreign script, and loaded nothing from elsewhere", async function () {
  assert.deepEqual(this.oddities, []);
  assert.equal(await this.page.title(), "Nixfied");
  assert.equal(await this.page.locator("img, .branch b").count(), 0);
});

Then("the page refuses each of these, for every path:", async function (table) {
  const { port, searchParams } = this.uiUrl;
  const tokens = { none: "", wrong: "0".repeat(48), right: searchParams.get("token") };
  const checkout = JSON.stringify(["spec", this.project, null, null]);
  const ask = (method, path, token, headers) =>
    new Promise((resolve, reject) => {
      const target = { host: "127.0.0.1", port, path: `${path}?${new URLSearchParams({ token, checkout })}` };
      request({ ...target, method, headers, agent: false }, resolve)
        .on("error", reject)
        .end();
    });
  // With the token and from its own site, the same request is answered.
  const allowed = await ask("GET", "/runs", tokens.right, { origin: this.uiUrl.origin });
  assert.match(await textOf(allowed), /No runs yet/);
  for (const { token, host, origin } of table.hashes())
    for (const line of ["GET /", "GET /events", "GET /log", "GET /runs", "GET /report", "POST /up", "OPTIONS /up"]) {
      const headers = { ...(host && { host: host.replace("{port}", port) }), ...(origin && { origin }) };
      const answer = await ask(...line.split(" "), tokens[token], headers);
      assert.equal(answer.statusCode, 403, line);
      assert.equal(await textOf(answer), "Open the address that `nixfied ui` has printed.");
    }
});
