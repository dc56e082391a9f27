// The versions and licence texts of the libraries that the build bundles.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const MIT_GRANT = "Permission is hereby granted";

/**
 * A library's licence file, or else the licence in its README. One that only names MIT gets the standard terms, which
 * are those of our own licence, under its author's name.
 * @param {string} folder @param {{ name: string, license: string, author?: string | { name: string } }} library
 * @returns {string}
 */
function licenceText(folder, { name, license, author }) {
  /** @param {RegExp} pattern @returns {string} */
  const read = (pattern) => {
    const file = readdirSync(folder).find((entry) => pattern.test(entry));
    return file === undefined ? "" : readFileSync(join(folder, file), "utf8");
  };
  const file = read(/^licen[cs]e/i);
  if (file.trim() !== "") return file;
  const section = /^#+ *licen[cs]e\s*\n([^]*?)(?=^#|$(?![^]))/im.exec(read(/^readme/i))?.[1] ?? "";
  if (section.includes(MIT_GRANT)) return section;
  const holder = typeof author === "string" ? author : author?.name;
  if (license !== "MIT" || holder === undefined)
    throw new Error(`${name} has no licence text, so it cannot be bundled`);
  const ours = readFileSync(new URL("../../LICENSE", import.meta.url), "utf8");
  return `Copyright (c) ${holder}\n\n${ours.slice(ours.indexOf(MIT_GRANT))}`;
}

/**
 * @param {string[]} inputs The files that went into the bundles.
 * @returns {{ folder: string, name: string, version: string, license: string }[]}
 */
function librariesAmong(inputs) {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  return [...folders]
    .sort()
    .map((folder) => ({ ...JSON.parse(readFileSync(join(folder, "package.json"), "utf8")), folder }));
}

/** @param {string[]} inputs @returns {string[]} */
export const thirdPartyLicences = (inputs) =>
  librariesAmong(inputs).map(
    (library) => `${library.name} ${library.version} (${library.license})\n\n${licenceText(library.folder, library)}`,
  );

/**
 * A bundled library is in no user's lock file, so `npm audit` cannot see it. This list lets users check it themselves.
 * @param {string[]} inputs @returns {{ name: string, version: string, license: string }[]}
 */
export const bundledVersions = (inputs) =>
  librariesAmong(inputs).map(({ name, version, license }) => ({ name, version, license }));
