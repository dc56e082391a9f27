import { expect, test } from "vitest";
import { forSharedTerminal, withoutScreenControls } from "./line-controls.js";
import { LinePrefixer } from "./line-prefixer.js";

const LINK = "\x1b]8;;http://a.localhost\x1b\\a\x1b]8;;\x07";

test.each([
  ["\x1bc\x1b[2J\x1b[3J\x1b[H\x1b[90m12:00\x1b[0m ok\n", "\x1b[90m12:00\x1b[0m ok\n"],
  ["\x1b[?1049h\x1b[?25l\x1b[1;1H\x1b[0Ja\x1b[2A\x1b7\x1b(0\n", "a\n"],
  ["\x1b]0;a title\x07a\n", "a\n"],
  ["a\x1b]0;never ended\nb\x1b[\nc\x1b\n", "a\nb\nc\n"],
  [`\x1b[38:5:1m${LINK}\n`, `\x1b[38:5:1m${LINK}\n`],
])("only colours and links are kept of %j", (lines, expected) => {
  expect(withoutScreenControls(lines)).toBe(expected);
});

test("on a terminal, a redrawn line shows its last drawing, and a colour ends with its line", () => {
  expect(forSharedTerminal("1%\r50%\r100%\r\n\x1b[31mred\nplain\n")).toBe("100%\n\x1b[31mred\x1b[0m\nplain\n");
});

test("a sequence is removed wherever the chunks are cut, and other bytes stay", () => {
  const bytes = Buffer.from("é\x1b[2J\x1b[32mü\x1b[0m\n\x1bclast");
  for (let cut = 0; cut <= bytes.length; cut++) {
    const prefixer = new LinePrefixer("> ");
    const parts = [prefixer.take(bytes.subarray(0, cut)), prefixer.take(bytes.subarray(cut)), prefixer.rest()];
    expect(parts.join("")).toBe("> é\x1b[32mü\x1b[0m\n> last\n");
  }
});
