import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { dirSync } from "tmp-promise";
import { expect, onTestFinished, test } from "vitest";
import { readLogWindow } from "./log-window.js";

function logsWith(...texts: string[]) {
  const { name, removeCallback } = dirSync({ unsafeCleanup: true });
  onTestFinished(removeCallback);
  texts.forEach((text, at) => writeFileSync(join(name, `${at}`), text));
  return [join(name, "missing"), ...texts.map((_, at) => join(name, `${at}`))];
}

test("every line comes whole and in order, across chunks and files", async () => {
  const lines = Array.from({ length: 60_000 }, (_, at) => (at % 7 === 0 ? "" : `línea ${at} ✓`));
  const files = logsWith(`${lines.slice(0, 10).join("\n")}\n`, lines.slice(10).join("\n"));
  expect(await readLogWindow(files, { lines: Infinity })).toEqual({ lines, cutBy: null });
});

test("a search ignores case, and says that there is more", async () => {
  const files = logsWith("Error 1\nfine\nERROR 2\nerror 3\nfine\n");
  expect(await readLogWindow(files, { lines: 2, search: "eRRor" })).toEqual({
    lines: ["ERROR 2", "error 3"],
    cutBy: "lines",
  });
});

test("a long line is cut around what was searched for", async () => {
  const { lines } = await readLogWindow(logsWith(`${"a".repeat(9000)}needle${"b".repeat(9000)}\n`), {
    lines: 5,
    search: "needle",
  });
  expect(lines).toEqual([`[...] ${"a".repeat(1000)}needle${"b".repeat(994)} [...]`]);
});
