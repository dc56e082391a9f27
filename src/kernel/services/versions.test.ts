import fc from "fast-check";
import { expect, test } from "vitest";
import { beginsWith, versionIn } from "./versions.js";

test.each([
  ["postgres (PostgreSQL) 15.14 (Debian 15.14-0+deb12u1)", "15.14"],
  ["Redis server v=7.0.15 sha=00000000:0", "7.0.15"],
  ["version 30GB 4.18  linux amd64", "4.18"],
  ["no version 7", undefined],
])("the version in %j is %s", (text, version) => expect(versionIn(text)).toBe(version));

test.each([
  ["16.4", "16", true],
  ["16.4", "1", false],
  ["8.40.1", "8.4", false],
  ["8.4", "8.4.2", false],
  ["2025.01.20", "2025.1", true],
  [undefined, "16", false],
])("%s begins with %s: %s", (version, wanted, result) => expect(beginsWith(version, wanted)).toBe(result));

test("a version begins with each of its prefixes, and with no prefix that has another last number", () => {
  const property = fc.property(fc.array(fc.nat(99), { minLength: 1 }), fc.array(fc.nat(99)), (first, rest) => {
    const version = [...first, ...rest].join(".");
    expect(beginsWith(version, first.join("."))).toBe(true);
    expect(beginsWith(version, `${first.join(".")}1`)).toBe(false);
  });
  fc.assert(property, { seed: 1 });
});
