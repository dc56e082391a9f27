import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { compileFunction } from "node:vm";
import { buildSync } from "esbuild";

export const target = "exports/steps.generated.txt";

/** Lists the step phrases, by loading the steps with a fake cucumber that only records them. */
export function generate(): string {
  const bundle = resolve("dist/steps.js");
  const { outputFiles } = buildSync({
    entryPoints: ["steps/register.ts"],
    bundle: true,
    platform: "node",
    format: "cjs",
    packages: "external",
    define: {
      "import.meta.url": JSON.stringify(pathToFileURL(bundle)),
      "import.meta.dirname": '"dist"',
      NIXFIED_BUILD: '""',
      NIXFIED_VERSION: '""',
    },
    write: false,
  });
  const phrases: string[] = [];
  const parameters: string[] = [];
  const note = (phrase: string | RegExp): number => phrases.push(String(phrase));
  const noted: Record<string | symbol, unknown> = {
    Given: note,
    When: note,
    Then: note,
    World: class {},
    defineParameterType: ({ name, regexp }: { name: string; regexp: RegExp }) => parameters.push(`{${name}} ${regexp}`),
  };
  const cucumber = new Proxy(noted, { get: (known, name) => known[name] ?? (() => undefined) });
  const load = (name: string): unknown => (name === "@cucumber/cucumber" ? cucumber : createRequire(bundle)(name));
  compileFunction(outputFiles[0]?.text ?? "", ["require"])(load);
  const heading = "Written by `npm run generate`. A line that goes or changes here may break someone's features.";
  return [heading, "", "# Parameters", ...parameters.sort(), "", "# Phrases", ...phrases.sort(), ""].join("\n");
}
