// The install on a monorepo of 200 packages, each with scripts, dependencies and sources.
import assert from "node:assert/strict";
import { outputOf, writeFiles } from "./programs.mjs";

const PACKAGES = 200;

/** @param {import("./compare.mjs").Bench} bench */
export default async function measure({ nixfied, folder, compare }) {
  const packages = Array.from({ length: PACKAGES }, (_, index) => [
    [`packages/p${index}/package.json`, { name: `p${index}`, scripts: { test: "jest" }, dependencies: { pg: "8" } }],
    ...Array.from({ length: 20 }, (_, file) => [`packages/p${index}/src/f${file}.ts`, "export {};\n".repeat(100)]),
  ]);
  const root = writeFiles(`${folder}/monorepo`, {
    ...Object.fromEntries(packages.flat()),
    "package.json": { workspaces: ["packages/*"], scripts: { build: "tsc -b", lint: "eslint ." } },
    "compose.yaml": { services: { db: { image: "postgres" }, cache: { image: "redis" } } },
  });
  const install = [process.execPath, nixfied, "framework::install", "--dry-run", "--json"];
  const { ours, node } = await compare({
    ours: () => assert.deepEqual(JSON.parse(outputOf(install, root)).services, ["db", "cache"]),
    node: () => outputOf([process.execPath, "-e", "0"], root),
  });
  return [{ work: "the install on 200 packages", peer: "node -e 0", oursMs: ours, peerMs: node }];
}
