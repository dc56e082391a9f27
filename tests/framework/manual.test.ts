import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/table/commands.js";
import { COMMON_OPTIONS } from "../../src/cli/table/options.js";

const inDocs = readdirSync("docs", { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".md"));
const PAGES = ["README.md", "features/README.md", ...inDocs.map((name) => join("docs", name))];
const read = (page: string) => readFileSync(page, "utf8");

/** Pages for look-up and background. Every other page, also a new one, is about a job that the reader has. */
const LOOK_UP = ["ARCHITECTURE", "glossary", "performance", "reference", "repo-map"].map((name) => `docs/${name}.md`);
const TASK_PAGES = PAGES.filter((page) => !LOOK_UP.includes(page));

const FENCED_BLOCK = /^```(.*)\n([^]*?)^```$/gm;

function anchorsOf(page: string) {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  // A comment in a shell example is no heading.
  const prose = read(page).replace(FENCED_BLOCK, "");
  return Array.from(prose.matchAll(/^#+ (.*)$/gm), ([, heading]) => slug(heading));
}

test.each(PAGES)("the links in %s lead somewhere", (page) => {
  const links = Array.from(read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)/g));
  const broken = links.filter(([, path, anchor]) => {
    const target = path === "" ? page : join(dirname(page), path);
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each(TASK_PAGES)("%s shows a command before its first section", (page) => {
  const [opening] = read(page).split(/^## /m);
  // A block with a title is a file, not something to type.
  const commands = Array.from(opening.matchAll(FENCED_BLOCK)).filter(([, info]) => ["sh", "console"].includes(info));
  expect(commands.map(([, , body]) => body).join("")).toMatch(/^(\$ )?(\w+=\S+ )*(nixfied|npx|npm|nix) /m);
});

test("the README lists every page", () => {
  expect(PAGES.slice(1).filter((page) => !read("README.md").includes(`](${page})`))).toEqual([]);
});

test("each flag that the manual gives a command is one that it takes", () => {
  const uses = PAGES.flatMap((page) => Array.from(read(page).matchAll(/\bnixfied ([\w:-]+)((?: [^\s`|#;&]+)*)/g)));
  const flags = uses.flatMap(([, name, words]) => {
    const command = COMMANDS.find((candidate) => candidate.name === name);
    const given = command ? (words.split(" -- ")[0].match(/(?<= --)[\w-]+/g) ?? []) : [];
    return given.map((flag) => ({ name, flag, isTaken: [...command.options, ...COMMON_OPTIONS].includes(flag) }));
  });
  expect(flags.length).toBeGreaterThan(10);
  expect(flags.filter(({ isTaken }) => !isTaken)).toEqual([]);
});
