import fc from "fast-check";
import { expect, test } from "vitest";
import { expandDotenv, referencesIn } from "./dotenv.js";

test("a reference means the stronger value, else an earlier line's, and never a later one's", () => {
  const templates = { PORT: "1", A: "${PORT}-${B}", B: "b", C: "${A}-$B" };
  expect(expandDotenv(templates, { PORT: "2" })).toEqual({
    values: { PORT: "1", A: "2-", B: "b", C: "2--b" },
    unset: ["B"],
    faulty: [],
  });
});

test("what cannot be expanded stays as written, and is named", () => {
  const doubling = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`V${n + 1}`, `$V${n}$V${n}`]));
  const { values, faulty } = expandDotenv({ OPEN: "${A", NEEDED: "${A:?set it}", V0: "x", ...doubling }, {});
  expect(values).toMatchObject({ OPEN: "${A", NEEDED: "${A:?set it}" });
  expect(faulty.slice(0, 3)).toEqual(["OPEN", "NEEDED", "V17"]);
});

test("text whose dollar signs are all doubled comes back as it was, and refers to nothing", () => {
  const text = fc.string({ unit: fc.constantFrom("$", "{", "}", "A", ":-", " ") });
  const property = fc.property(text, (value) => {
    const template = value.replaceAll("$", () => "$$");
    expect(expandDotenv({ V: template }, { A: "a" }).values.V).toBe(value);
    expect(referencesIn(template)).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a long value that does not grow is sound", () => {
  expect(expandDotenv({ LONG: "x".repeat(200_000) }, {}).faulty).toEqual([]);
});

test("references are found with and without braces", () => {
  expect(referencesIn("$HOST:${API_PORT:-1}/$$NOT/$1")).toEqual(["HOST", "API_PORT"]);
});
