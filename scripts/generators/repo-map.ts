import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { code, page, table } from "../../src/model/markdown.js";

export const target = "docs/repo-map.md";

const OTHER_FOLDERS = {
  features: "the specification, which ships",
  steps: "its vocabulary and World, published as `nixfied/steps`",
  "tests/framework":
    "what does not ship: this repository's own scenarios, property tests, the fault test, stored formats",
  fixtures: "sample projects, leaky ones, broken runtimes and the stand-in for nixpkgs",
  nixfied:
    "the flake: the typed options in `modules`, the passes in `compiler`, the rest of its `framework`, and this repository's own `project`",
  exports: "the public names and phrases, generated",
  libexec: "`svc` and `nixfied` as tasks see them",
  scripts: "build, test, mutate, start and generate",
  bench: "benchmarks",
  docs: "the manual",
};

/** Lists the top-level folders of src that a file imports from. */
function layersUsedBy(file: string): string[] {
  const specifiers = readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g);
  const paths = Array.from(specifiers, ([, specifier]) => join(dirname(file), specifier as string).split("/"));
  return paths.flatMap((parts) => (parts.length > 2 ? (parts[1] as string) : []));
}

function rowOf(folder: string, files: string[]): string[] {
  const layers = [...new Set(files.flatMap(layersUsedBy))].filter((layer) => layer !== folder.split("/")[1]);
  return [code(folder), layers.sort().join(", "), files.map((file) => basename(file, ".ts")).join(", ")];
}

export function generate(): string {
  const names = readdirSync("src", { recursive: true, encoding: "utf8" });
  const files = names.filter((name) => /(?<!\.test|\.d)\.ts$/.test(name)).map((name) => join("src", name));
  const folders = [...new Set(files.map(dirname))].sort();
  return page([
    "# Repository map",
    "`npm run generate` writes this page. [Architecture](ARCHITECTURE.md) says what each folder of `src` is for.",
    table(
      ["folder", "imports", "modules"],
      folders.map((folder) => rowOf(folder, files.filter((file) => dirname(file) === folder).sort())),
    ),
    table(
      ["folder", "holds"],
      Object.entries(OTHER_FOLDERS).map(([folder, purpose]) => [code(folder), purpose]),
    ),
  ]);
}
