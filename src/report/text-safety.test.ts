import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import type { RunRecord, UnitRecord } from "../kernel/runs/records.js";
import { rerunCommand } from "./failures.js";
import { workflowCommand } from "./github.js";
import { html, readableOutput } from "./markup.js";
import { progressRows } from "./progress.js";
import { messageLines } from "./terminal.js";

const SEEDED = { seed: 11, numRuns: 300 };
const piece = fc.oneof(
  fc.constantFrom(..."<>&\"'\\$`%:,!# \n\r\t\x1b\x07\u202eé😀", "##[", "::", "\x1b[31m"),
  fc.string({ maxLength: 2 }),
);
const text = fc.string({ unit: piece, maxLength: 12 });

test("no text becomes markup", () => {
  const isText = (value: string) =>
    /^<p title="[^<>"'\n]*">[^<>"'\n\x1b\u202e]*<\/p>$/.test(html`<p title="${value}">${[value]}</p>`.source);
  fc.assert(fc.property(text, isText), SEEDED);
});

test("an annotation is one line, from which the runner gets the text back", () => {
  const roundTrip = (title: string, message: string) => {
    const [, ...parts] =
      /^::error title=([^:,\r\n]*)::([^\r\n]*)\n$/.exec(workflowCommand("error", message, title)) ?? [];
    expect(parts.map(decodeURIComponent)).toEqual([title, message]);
  };
  fc.assert(fc.property(text, text, roundTrip), SEEDED);
});

test("output loses its colours and overwritten lines, and shows other controls", () => {
  expect(readableOutput("\x1b]0;title\x07\x1b[1;31mred\x1b[0m\r\n10%\r100%\r\n\x00\tend")).toBe(
    "red\n100%\n\\u0000\tend",
  );
});

test("a printed rerun command gives bash the very words", () => {
  const args = fc.sample(text, SEEDED);
  const rerun = { launch: () => ["printf", "'%s\\0'"], kind: "workflow" as const, variables: {}, flags: [], args };
  const command = rerunCommand({ target: "w" } as RunRecord, { name: "u" } as UnitRecord, rerun);
  const printed = messageLines("ERROR", command).slice("ERROR: ".length);
  expect(execFileSync("bash", ["--norc", "-c", printed], { encoding: "utf8" }).split("\0")).toEqual([
    "w",
    "--only",
    "u",
    "--",
    ...args,
    "",
  ]);
});

test("progress fits its rows, whatever the names", () => {
  const fits = (names: string[], maxRows: number) => {
    const units = names.map(
      (name) => ({ name, status: "waiting", needs: names.slice(0, 1), phase: "main" }) as UnitRecord,
    );
    const record = { target: "w", startedAt: new Date(0).toISOString(), units } as RunRecord;
    const progress = {
      record,
      units: new Map(units.map((unit) => [unit.name, unit])),
      plan: undefined,
      startingServices: new Map([["db", 0]]),
      now: 5,
    };
    const rows = progressRows(progress, maxRows);
    expect(rows.length).toBe(Math.min(maxRows, names.length + 2));
    for (const row of rows) expect(row.text).toMatch(/^[ -~]*$/);
  };
  fc.assert(fc.property(fc.array(text, { maxLength: 15 }), fc.integer({ min: 2, max: 12 }), fits), SEEDED);
});
