import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { Given, When } from "@cucumber/cucumber";

/** The examples' familiar ports may be in use on this machine, so they move into the scenario's own block. */
const EXAMPLE_PORTS = { api: 3000, postgres: 5432 };

function withOwnPorts(page, block) {
  return page.replace(/\b\d{4}\b/g, (number) => {
    const [key, base] =
      Object.entries(EXAMPLE_PORTS).find(([, port]) => number - port >= 0 && number - port < 30) ?? [];
    return key === undefined ? number : block.base(key) + (number - base);
  });
}

function patternFor(lines) {
  const escape = (text) => text.replace(/[^\w ]/g, "\\$&").replace(/ +/g, " +");
  return new RegExp(lines.map((line) => `^${line.split("...").map(escape).join(".*")}$`).join("[^]*"), "m");
}

/** The page's fenced blocks. One with a title is a file. */
function blocksOf(world, name) {
  const text = withOwnPorts(readFileSync(world.expand(`{{repository}}/${name}`), "utf8"), world.ports);
  const page = text.replaceAll("/path/to/nixfied", world.expand("{{tmp}}/nixfied"));
  return Array.from(page.matchAll(/^```(.*)\n([^]*?)^```$/gm), ([, info, body]) => ({
    info,
    body,
    title: /title="(.+)"/.exec(info)?.[1],
  }));
}

Given("the files that the page {string} shows", function (name) {
  for (const { title, body } of blocksOf(this, name)) if (title !== undefined) this.writeFile(title, body);
});

When("I follow the page {string}", { timeout: 180_000 }, async function (name) {
  let commands = 0;
  for (const { info, title, body } of blocksOf(this, name)) {
    if (title !== undefined) this.writeFile(title, body);
    for (const example of info === "console" ? body.split(/^\$ /m).slice(1) : []) {
      const [script, ...lines] = example.trimEnd().split("\n");
      const command = await this.shell(script);
      // Stdout and stderr are two pipes here, so only the order within each is known.
      const isMessage = (line) => /^(INFO|OK|SKIP|WARN|ERROR):/.test(line);
      for (const part of [lines.filter(isMessage), lines.filter((line) => !isMessage(line))])
        assert.ok(
          patternFor(part).test(command.text("output")),
          `expected:\n${part.join("\n")}\n${command.describe()}`,
        );
      commands++;
    }
  }
  assert.ok(commands > 0, `${name} has no example`);
});
