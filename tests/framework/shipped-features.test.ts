// `nixfied verify` runs the scenarios in features/ with nothing but the package. Here they also have the steps, tags and
// placeholders of tests/framework/steps, so one that leans on those would pass here and fail for users.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, resolve } from "node:path";
import type { Envelope, Pickle } from "@cucumber/messages";
import { withDir } from "tmp-promise";
import { expect, test } from "vitest";
import { isKnownNeed } from "../../steps/support/needs.js";
import "../../steps/support/sandboxes.js"; // It defines the needs of the sandboxes.

const MANIFEST = JSON.parse(readFileSync("package.json", "utf8"));
const BUILT_IN_PLACEHOLDER = /^(project|state|tmp|registry|(env|base|port|pid) .+)$/;

/** Has cucumber match the features in a folder against the shipped steps, without running them. */
function dryRun(folder: string): Envelope[] {
  const args = ["--dry-run", "--format", "message", "--import", resolve("dist/steps.js")];
  const options = { cwd: folder, env: { ...process.env, TMPDIR: folder }, maxBuffer: 1 << 28 };
  const { stdout, stderr } = spawnSync(resolve("node_modules/.bin/cucumber-js"), args, options);
  const lines = String(stdout).split("\n").filter(Boolean);
  const messages = lines.map((line) => JSON.parse(line));
  if (!messages.some((message) => message.testCase)) throw new Error(`cucumber found no scenario: ${stderr}`);
  return messages;
}

function unknownPlaceholders({ steps }: Pickle): string[] {
  const remembered = new Set<string>();
  return steps.flatMap(({ text, argument }) => {
    const names = [...JSON.stringify([text, argument]).matchAll(/\{\{([a-z][\w -]*)\}\}/g)].map(([, name]) => name);
    const unknown = names.filter((name) => !remembered.has(name) && !BUILT_IN_PLACEHOLDER.test(name));
    const newName = / as "([^"]+)"$/.exec(text)?.[1];
    if (newName !== undefined) remembered.add(newName);
    return unknown;
  });
}

/** Lists what the scenarios use and the package lacks. `write` fills a folder of features. */
function unshippedIn(write: (features: string) => void): Promise<string[]> {
  const check = async ({ path }) => {
    mkdirSync(join(path, "features"));
    write(join(path, "features"));
    const messages = dryRun(path);
    const matches = new Map(
      messages
        .flatMap(({ testCase }) => testCase?.testSteps ?? [])
        .map(({ pickleStepId, stepDefinitionIds }) => [pickleStepId, stepDefinitionIds?.length]),
    );
    return messages
      .flatMap(({ pickle }) => pickle ?? [])
      .flatMap((pickle) => {
        const needs = pickle.tags.flatMap(({ name }) => /^@needs-(.+)/.exec(name)?.[1] ?? []);
        return [
          ...needs.filter((name) => !isKnownNeed(name)).map((name) => `the tag @needs-${name}`),
          ...pickle.steps.filter(({ id }) => matches.get(id) !== 1).map(({ text }) => `the step ${text}`),
          ...unknownPlaceholders(pickle).map((name) => `the placeholder {{${name}}}`),
        ].map((what) => `${pickle.uri}: ${pickle.name}: ${what}`);
      });
  };
  return withDir(check, { unsafeCleanup: true });
}

test("every shipped scenario uses only the shipped steps, tags and placeholders", async () => {
  expect(await unshippedIn((features) => cpSync("features", features, { recursive: true }))).toEqual([]);
});

test("a step, tag or placeholder of this repository's own is found", async () => {
  const feature = `
    @needs-history
    Feature: Lean on the repository
      @needs-make
      Scenario: All three
        Given this checkout is installed in the project
        And I remember stdout as "kept"
        And a file "{{tmp}}/{{kept}}" with:
          """
          {{repository}}/fixtures
          """`;
  expect(await unshippedIn((features) => writeFileSync(join(features, "a.feature"), feature))).toEqual([
    "features/a.feature: All three: the tag @needs-history",
    "features/a.feature: All three: the step this checkout is installed in the project",
    "features/a.feature: All three: the placeholder {{repository}}",
  ]);
});

test("the steps load only files and packages that an install has", () => {
  expect(MANIFEST.files).toEqual(expect.arrayContaining(["dist", "features"]));
  const declared = Object.keys({ ...MANIFEST.dependencies, ...MANIFEST.peerDependencies });
  const imported = readdirSync("dist")
    .filter((name) => name.endsWith(".js"))
    .flatMap((name) => [...readFileSync(join("dist", name), "utf8").matchAll(/^(?:import|\}).* from "(.+)";$/gm)])
    .map(([, specifier]) => specifier);
  const isShipped = (specifier: string) =>
    specifier.startsWith("./") ||
    isBuiltin(specifier) ||
    declared.some((name) => `${specifier}/`.startsWith(`${name}/`));
  expect(imported).toContain("@cucumber/cucumber");
  expect(imported.filter((specifier) => !isShipped(specifier))).toEqual([]);
});
