import { expect, test } from "vitest";
import { compiledAssetsBreaches, cueBreaches, jqBreaches, shellDecisionBreaches } from "./code-rules.js";

const RULES = { cue: cueBreaches, jq: jqBreaches, shell: shellDecisionBreaches, assets: compiledAssetsBreaches };

const broken = (path: string, text: string): string[] =>
  Object.entries(RULES).flatMap(([name, rule]) => (rule([{ path, text }])?.length ? [name] : []));

test.each([
  ["cue", "model.cue", ""],
  ["cue", "check.nix", "${pkgs.cue}/bin/cue vet"],
  ["cue", "a.mjs", 'spawn("cue", ["vet"])'],
  ["jq", "a.ts", "exec(`cat file | jq .ok`)"],
  ["jq", "a.cjs", 'const ok="$(jq -r .ok file)"'],
  ["jq", "bin/tool", "#!/usr/bin/env bash\njq . file"],
  ["jq", ".github/workflows/ci.yml", "  run: nixfied runs --json | jq length"],
  ["jq", "package.json", '{ "scripts": { "check": "jq . file" } }'],
  ["shell", "probe.sh", "pg_isready || exit 1"],
  ["shell", "a.nix", "until curl -s localhost; do sleep 1; done"],
  ["shell", "a.ts", "bash('if [ \"$status\" = failed ]; then exit 1; fi')"],
  ["shell", "a.ts", "bash('tail -1 events.ndjson | grep -c passed')"],
  ["assets", "src/kernel/a.ts", 'import { z } from "zod";'],
  ["assets", "src/kernel/a.ts", 'await import("node:fs");'],
  ["assets", "dist/nixfied-runtime.cjs.map", '{"sources":["../src/compiler/compile.ts"]}'],
])("only the rule %s is broken by %s with %j", (rule, path, text) => {
  expect(broken(path, text)).toEqual([rule]);
});

test.each([
  ["a.ts", 'const cue = "a cue to go on"; // jq is not needed'],
  ["a.ts", 'if (status === "failed") test("ready");'],
  ["a.sh", '# if status, then jq\nexec "$NODE" "$@"'],
  ["a.nix", "if enabled then ready else null"],
  ["README.md", "nixfied runs --json | jq ."],
  ["src/kernel/a.ts", 'import type { Assets } from "../model/assets.js";'],
])("no rule is broken by %s with %j", (path, text) => {
  expect(broken(path, text)).toEqual([]);
});

test("with no kernel to look at, its rule is not passed", () => {
  expect(compiledAssetsBreaches([{ path: "main.js", text: "" }])).toBeUndefined();
});
