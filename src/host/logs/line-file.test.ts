import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { lineNumbersAt, linesBackwards } from "./line-file.js";

test("lines come back in reverse with their numbers, however they fall on the chunks", () => {
  const file = join(mkdtempSync(join(tmpdir(), "nixfied-lines-")), "lines");
  onTestFinished(() => rmSync(join(file, ".."), { recursive: true }));
  const lengths = fc.array(fc.oneof(fc.nat(2), fc.integer({ min: 32_765, max: 32_770 }), fc.nat(150_000)));
  const property = fc.property(lengths, fc.nat(2), (whole, torn) => {
    writeFileSync(file, whole.map((length) => `${"x".repeat(length)}\n`).join("") + "y".repeat(torn));
    const lines = [...linesBackwards(file)].reverse();
    const expected = [...whole.map((length) => [length, true]), ...(torn > 0 ? [[torn, false]] : [])];
    expect(lines.map(({ bytes, isWhole }) => [bytes.length, isWhole])).toEqual(expected);
    expect(
      lineNumbersAt(
        file,
        lines.map(({ offset }) => offset),
      ),
    ).toEqual(lines.map((_, index) => index + 1));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
