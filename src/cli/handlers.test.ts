import { expect, test } from "vitest";
import { HANDLERS } from "./handlers.js";
import { COMMANDS } from "./table/commands.js";

test("the table names every handler, and no other", () => {
  expect(new Set(COMMANDS.map(({ handler }) => handler))).toEqual(new Set(Object.keys(HANDLERS)));
});
