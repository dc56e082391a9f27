import fc from "fast-check";
import { expect, test } from "vitest";
import { cacheKey, changesBetween, digestOfAll, itemsToEvict } from "./key.js";

const word = fc.constantFrom("", "a", "b", 'a","b');
const digests = fc.dictionary(fc.constantFrom("a", "b", "constructor"), word, { maxKeys: 2 });
const fingerprint = fc
  .record({
    command: word,
    arguments: word,
    declaration: word,
    machine: word,
    data: fc.constantFrom("fresh", "own", ""),
    variables: digests,
    programs: digests,
    services: digests,
    needs: digests,
    files: digests,
  })
  .map((parts) => ({ ...parts, inputs: JSON.stringify(Object.entries(parts.files).sort()) }));

test("two keys are equal exactly if no change can be named", () => {
  const keyOf = (parts: object) => cacheKey({ ...parts, files: "" } as never, (text) => text);
  const property = fc.property(fingerprint, fingerprint, fc.nat(9), (before, other, at) => {
    const part = Object.keys(before)[at] as "files";
    const after = { ...before, [part]: other[part], ...(part === "files" && { inputs: other.inputs }) };
    expect(keyOf(before) === keyOf(after)).toBe(changesBetween(before, after).length === 0);
  });
  fc.assert(property, { seed: 18, numRuns: 500 });
});

test("changes are named by their kind", () => {
  const [before] = fc.sample(fingerprint, { seed: 1, numRuns: 1 });
  const changes = changesBetween(
    { ...before!, files: { a: "1", b: "1", c: "1" } },
    { ...before!, command: "new", files: { a: "2", c: "1", d: "1" } },
  );
  expect(changes).toEqual(["its command changed", "inputs changed: a", "inputs added: d", "inputs removed: b"]);
});

test("the least recently used go, until the rest fit", () => {
  const items = [1, 3, 2].map((usedAt) => ({ usedAt, bytes: 10 }));
  expect([0, 30, 29, 10].map((limit) => itemsToEvict(items, limit).map(({ usedAt }) => usedAt))).toEqual([
    [],
    [],
    [1],
    [2, 1],
  ]);
});

test("a digest of many depends on their names and values, and not on their order", () => {
  const digestOf = (digests: Record<string, string>) => digestOfAll(digests, (text) => text);
  expect(digestOf({ b: "2", c: "3", a: "1" })).toBe(digestOf({ a: "1", b: "2", c: "3" }));
  expect(digestOf({ c: "3", a: "1", b: "2" })).toBe('[["a","1"],["b","2"],["c","3"]]');
});

test("changed variables, services and needed units are named, in order", () => {
  const same = { command: "", arguments: "", declaration: "", machine: "", inputs: "", files: {}, programs: {} };
  const having = (digest: string) => {
    return { ...same, variables: { B: digest, A: digest }, services: { db: digest }, needs: { build: digest } };
  };
  expect(changesBetween(having("1"), having("2"))).toEqual([
    "variables changed: A, B",
    "services changed: db",
    "needed units changed: build",
  ]);
});
