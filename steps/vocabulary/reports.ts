import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { Then, When } from "@cucumber/cucumber";
import { shellQuote } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { eventually } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";
import { inSlot } from "./endpoints.js";
import { assertContains } from "./output.js";

/** Emulates a terminal to find what it shows after this output, including the lines that have scrolled away. */
function screenAfter(output: string): string {
  const rows = [""];
  let row = 0;
  let column = 0;
  for (const [token, count, code] of output.matchAll(/\x1b\[([\d;?]*)(\w)|[^]/g)) {
    const line = rows[row] ?? "";
    if (code === "A") row = Math.max(0, row - Number(count || 1));
    else if (code === "K" || code === "J") rows.splice(row, code === "J" ? Infinity : 1, line.slice(0, column));
    else if (token === "\r") column = 0;
    else if (token === "\n") rows[++row] ??= "";
    else if (code === undefined) rows[row] = line.slice(0, column).padEnd(column) + token + line.slice(++column);
  }
  return rows.join("\n").trimEnd();
}

const screenOf = (world: NixfiedWorld): string => screenAfter(world.background.get("")?.text("output") ?? "");

Then("the terminal comes to show {code}", function (this: NixfiedWorld, pattern: string) {
  return eventually(() => assert.match(screenOf(this), new RegExp(pattern, "m")));
});

Then("every line on the terminal matches {code}", function (this: NixfiedWorld, pattern: string) {
  for (const line of screenOf(this).split("\n")) assert.match(line, new RegExp(pattern));
});

const BROWSER_FLAGS =
  "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";

/** The command's stdout is the page's DOM as the browser holds it. */
When("I open {text} in a browser", async function (this: NixfiedWorld, name: string) {
  const flags = [BROWSER_FLAGS, ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []), "--dump-dom"];
  const isUrl = /^(https?|file):\/\//i.test(name);
  ensure(isUrl || existsSync(this.path(name)), `${name} is neither a URL nor a file of the project`);
  const page = isUrl ? inSlot(this, new URL(name)) : pathToFileURL(this.path(name));
  const words = [`--user-data-dir=${this.scratch}/browser`, page.href].map(shellQuote);
  this.current = await this.shell(`HOME=${shellQuote(this.scratch)} chromium ${[...flags, ...words].join(" ")}`);
  // Chromium exits 0 when it shows its own error page, or nothing at all.
  const dom = this.current.text("stdout");
  const cause = /\bERR_[A-Z_]+/.exec(this.current.text("output"))?.[0] ?? "it shows no page";
  ensure(dom.trim() !== "" && !dom.includes('id="main-frame-error"'), `the browser could not open ${name}: ${cause}`);
});

/** How each shell starts without the user's settings, and loads the completion. */
const SHELLS: Record<string, [start: string, load: string]> = {
  bash: ["bash --norc -i", 'eval "$(nixfied completion bash)"'],
  zsh: ["zsh -f -i", 'bindkey -e; autoload -U compinit; compinit -D -u; eval "$(nixfied completion zsh)"'],
  fish: ["fish --no-config -i", "nixfied completion fish | source"],
};
const TAB = "\t";
const START_OF_LINE = "\x01";

/**
 * Types each row after `nixfied ` and presses Tab. The last word, once the shell has parsed it, must be the expected
 * one.
 */
Then("Tab completes in {word}:", async function (this: NixfiedWorld, name: string, table: { rows(): string[][] }) {
  const [start, load] = SHELLS[name] ?? assert.fail(`known shells: ${Object.keys(SHELLS).join(", ")}`);
  const shell = this.startShell(`HOME=${shellQuote(this.scratch)} INPUTRC=/dev/null exec ${start}`, true);
  const enter = async (keys: string, expected: string): Promise<void> => {
    const seen = shell.text("output").length;
    shell.write(`${keys}\n`);
    await eventually(() => assertContains(shell.text("output").slice(seen), [expected]));
  };
  await enter(`${load}; printf '<%s>' loaded`, "<loaded>");
  for (const [typed = "", word = ""] of table.rows()) {
    await enter(`nixfied ${this.expand(typed)}${TAB}${START_OF_LINE}printf '<%s>' `, `<${this.expand(word)}>`);
  }
  await shell.finish("exit\n");
});
