import { expect, test } from "vitest";
import { shellQuote } from "../model/shell-quote.js";
import { withAbsolutePaths } from "./runtime-command.js";

const here = (path: string): string => shellQuote(`${process.cwd()}/${path}`);

test.each([
  ["libexec/svc", here("libexec/svc")],
  ["/bin/sh 'package.json' --flag \"$HOME\"", `/bin/sh ${here("package.json")} --flag "$HOME"`],
  ["/bin/sh ./not-there src", `/bin/sh ${here("not-there")} src`],
  ["/bin/sh .#app", `/bin/sh ${shellQuote(`${process.cwd()}#app`)}`],
])("%s means the same in any folder", (command, expected) => {
  expect(withAbsolutePaths(command)).toBe(expected);
});

test("a program on PATH is named by its path, since scenarios put their own nixfied first", () => {
  expect(withAbsolutePaths("sh -e")).toMatch(/^\/.*\/sh -e$/);
});

test.each(["", " ", "no-such-program", "./package.json"])("%j is refused", (command) => {
  expect(() => withAbsolutePaths(command)).toThrow("is not a program");
});
