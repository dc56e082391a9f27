import { readFileSync } from "node:fs";
import fc from "fast-check";
import { format } from "prettier";
import { expect, test } from "vitest";
import { compose, drafted, job } from "../../../tests/framework/install-drafts.js";
import { KEY_ORDER } from "../declare/key-order.js";
import { asTypeScript } from "./typescript-text.js";

const valueOf = (text: string) =>
  new Function("defineProject", text.replace(/^import .*/, "").replace(/^export default/m, "return"))(
    (value: unknown) => value,
  );

test("any text stays text, in a key, a value and a comment", () => {
  const text = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.constantFrom("__proto__", "a\u2028b()", "*/ x", "${a}`", '\\\'""', "\r\nthrow 1"),
  );
  fc.assert(
    fc.property(text, text, text, (key, value, comment) => {
      const declaration = { env: { [key]: value }, list: [value, { [key]: [1] }] };
      const comments = [[], ["env"], ["env", key]].map((path) => ({ text: comment, path }));
      expect(JSON.stringify(valueOf(asTypeScript(declaration, comments)))).toBe(JSON.stringify(declaration));
    }),
    { seed: 5 },
  );
});

test("each guess stands above what it is about, and Prettier leaves the file alone", async () => {
  const { declaration, guesses } = drafted({
    ...compose({ db: { image: "postgres:16" } }),
    ...job(['DATABASE=shop python3 manage.py test --parallel 4 --settings "shop.settings.continuous"']),
    "manage.py": "",
  }).draft;
  const text = asTypeScript(declaration, guesses);
  expect(text).toMatch(/\/\/ the service web runs [^{]*\n {4}web: \{/);
  expect(await format(text, { parser: "typescript" })).toBe(text);
});

test("the variables that the steps of a job share are written once", async () => {
  const env = { SECRET_KEY: "only for the tests of this project", ALLOWED_HOSTS: "localhost" };
  const { declaration } = drafted(job(["eslint .", "jest"], { env })).draft;
  const text = asTypeScript(declaration, []);
  expect([text.split("SECRET_KEY").length - 1, valueOf(text)]).toEqual([1, declaration]);
  expect(await format(text, { parser: "typescript" })).toBe(text);
});

test("the keys are in the order of the manual", () => {
  const options = Array.from(readFileSync("docs/declaration.md", "utf8").matchAll(/^\| `([\w.<>]+)`/gm), ([, name]) =>
    name!.split("."),
  );
  const keysOf = (name: string) =>
    new Set(options.flatMap((path) => (name === "top" ? path[0]! : path[0] === name ? (path[2] ?? []) : [])));
  for (const [name, order] of Object.entries(KEY_ORDER))
    expect([...keysOf(name)].filter((key) => order.includes(key))).toEqual(order);
});
