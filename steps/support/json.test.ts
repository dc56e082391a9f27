import { expect, test } from "vitest";
import { assertPaths, parseJson, valueAt } from "./json.js";

const document = {
  units: [
    { name: "a.b", code: 0, reason: null },
    { name: "c", code: 7 },
  ],
  tasks: { "task.x": { command: "true" } },
};

test.each([
  ["units[1].code", 7],
  ["units[name=a.b].code", 0],
  ["units[*].name", ["a.b", "c"]],
  ["units.length", 2],
  ['tasks["task.x"].command', "true"],
  ["units[name=nobody].code", undefined],
])("the path %s", (path, value) => {
  expect(valueAt(document, path)).toEqual(value);
});

test.each([
  ["units[1].code", "0"],
  ["units[0].reason", "(absent)"],
  ["units[1].reason", "null"],
  ["units[1].reason", "/./"],
  ["units[0].reason", "/./"],
  ["units[*].name", '["c", "a.b"]'],
])("%s does not pass for %s", (path, expectation) => {
  expect(() => assertPaths(document, [[path, expectation]])).toThrow(path);
});

test.each(["units[-1].code", "units[name==c]", "$.units", "units.code"])("%s is not taken for absent", (path) => {
  expect(() => assertPaths(document, [[path, "(absent)"]])).toThrow("means nothing");
});

test("a value in a path may be quoted", () => {
  expect(valueAt(document, 'units[name="c"].code')).toBe(7);
});

test("a large integer is not rounded", () => {
  const big = parseJson('{ "id": 9007199254740993, "text": "a \\" 9007199254740993", "ratio": 0.12345678901234567 }');
  expect(big).toEqual({ id: "9007199254740993", text: 'a " 9007199254740993', ratio: 0.12345678901234566 });
  expect(() => assertPaths(big, [["id", "9007199254740992"]])).toThrow("id");
});
