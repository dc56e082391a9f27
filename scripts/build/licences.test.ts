import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { withDir } from "tmp-promise";
import { expect, test } from "vitest";
import { thirdPartyLicences } from "./licences.mjs";

test.each([
  ["pg", "Brian Carlson"],
  ["pg-types", "Brian M. Carlson"],
  ["pgpass", "Hannes Hörl"],
  ["tmp-promise", "Benjamin Gruenbaum"],
])("the licence of %s is whole and names its holder", (library, holder) => {
  const [text] = thirdPartyLicences([`node_modules/${library}/index.js`]);
  expect(text).toMatch(new RegExp(`Copyright.*${holder}`));
  expect(text).toMatch(/Permission is hereby granted[^]*DEALINGS\s+IN\s+THE\s+SOFTWARE/);
});

test("the package lists each bundled library at the version that is installed", () => {
  const json = (file: string) => JSON.parse(readFileSync(file, "utf8"));
  const names = [...Object.keys(json("scripts/vendored.json")), "pg-types"];
  const installed = names.map((name) => json(`node_modules/${name}/package.json`));
  const expected = installed.map(({ name, version, license }) => ({ name, version, license }));
  expect(json("dist/vendor/versions.json")).toEqual(expect.arrayContaining(expected));
});

test("a library whose terms are unknown stops the build", () =>
  withDir(
    async ({ path }) => {
      mkdirSync(`${path}/node_modules/bare`, { recursive: true });
      writeFileSync(`${path}/node_modules/bare/package.json`, JSON.stringify({ name: "bare", license: "ISC" }));
      expect(() => thirdPartyLicences([`${path}/node_modules/bare/index.js`])).toThrow("bare has no licence text");
    },
    { unsafeCleanup: true },
  ));
