import fc from "fast-check";
import { expect, test } from "vitest";
import { splitWords } from "./words.js";

const split = (command: string) => splitWords(command, (text) => text);

test("quotes keep a word together", () => {
  expect(split(`SET  "a b" '{"c": 1}' x"\\"\\n" ''`)).toEqual(["SET", "a b", '{"c": 1}', 'x"\n', ""]);
  expect(() => split(`GET "a`)).toThrow("not closed");
});

test("a placeholder's value is one word, whatever it holds", () => {
  fc.assert(
    fc.property(fc.string({ unit: "binary-ascii" }), (value) => {
      const words = splitWords("SET key:{{port api}} {{v}}", (text) =>
        text.replace("{{port api}}", "1").replace("{{v}}", () => value),
      );
      expect(words).toEqual(["SET", "key:1", value]);
    }),
    { seed: 29 },
  );
});
