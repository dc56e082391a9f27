import fc from "fast-check";

const SPLINTERS = [
  '"',
  "{",
  "}",
  "[",
  "]",
  ",",
  ":",
  "\n",
  "\r",
  "\0",
  "\\",
  "/*",
  "#",
  "=",
  "null",
  "-1",
  "1e99",
  "\uFEFF",
];

const edit = fc.record({
  at: fc.nat(),
  removed: fc.oneof(fc.nat(2), fc.nat(80)),
  inserted: fc.oneof(
    fc.constantFrom("", ...SPLINTERS).map((text) => Buffer.from(text)),
    fc.uint8Array({ maxLength: 4 }),
  ),
});

/** The text with bytes cut out, overwritten or put in, as a bad merge or a failing disk leaves it. */
export function damagedBytes(text: string): fc.Arbitrary<Buffer> {
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
    edits.reduce((bytes, { at, removed, inserted }) => {
      const start = at % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, start), inserted, bytes.subarray(start + removed)]);
    }, Buffer.from(text)),
  );
}

function placesIn(value): [object, string][] {
  if (typeof value !== "object" || value === null) return [];
  return Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])]);
}

const ODD = [
  undefined,
  null,
  "",
  "x",
  "constructor",
  "__proto__",
  0,
  -1,
  1.5,
  70_000,
  true,
  [],
  [null],
  ["x"],
  {},
  { x: {} },
];

/** Still well-formed, but with values of the wrong kind, or none, in random places. */
export function damagedValue(value: unknown): fc.Arbitrary<unknown> {
  const change = fc.tuple(
    fc.nat(),
    fc.oneof({ arbitrary: fc.constantFrom(...ODD), weight: 4 }, fc.jsonValue({ maxDepth: 2 })),
  );
  return fc.array(change, { minLength: 1, maxLength: 4 }).map((changes) => {
    const copy = structuredClone(value);
    for (const [pick, replacement] of changes) {
      const places = placesIn(copy);
      const [parent, key] = places[pick % places.length];
      parent[key] = structuredClone(replacement);
    }
    return copy;
  });
}
