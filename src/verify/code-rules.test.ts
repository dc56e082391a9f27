import { expect, test } from "vitest";
import { compiledAssetsBreaches, cueBreaches, jqBreaches, needsText, shellDecisionBreaches } from "./code-rules.js";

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
  ["jq", "bin/tool", "#!/usr/bin/env node\n  jq . file"],
  ["jq", "web/package.json", '"a;jq . file"'],
  ["jq", "a.yaml", "run: jq"],
  ["jq", "a.sh", "jq"],
  ["jq", "a.nix", "packages = [ jq ]; # for the checks"],
  ["shell", "bin/probe", "#!/bin/sh\npg_isready || exit 1"],
  ["shell", "probe.bash", "[ $status ]"],
  ["shell", "a.ts", "if ! [[ $status ]]"],
  ["shell", "a.ts", "case $status in"],
  ["shell", "a.ts", 'case "$status" in'],
  ["shell", "a.ts", "grep -q probe log"],
  ["assets", "kernel/a.mts", 'import "../host/files.js";'],
  ["assets", "src/kernel/a.js", 'require("../../compiler/compile.js");'],
  ["assets", "nixfied-runtime.core.js.map", '["../src/model/schema.ts"]'],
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
  ["a.sh", "  # jq is not needed"],
  ["a.ts", " * `jq .` is not needed"],
  ["a.ts", "#!/usr/bin/env node\n// #!/bin/sh\nconst ready = a && jq;"],
  ...["a.sh.md", "a.nix.md", "a.json", "a.cue.md", "my-package.json", "package.json.md"].map((path) => [path, "jq ."]),
  ...["src/kernel/a.d.ts", "mykernel/a.ts", "kernel/a.ts.nix"].map((path) => [path, 'import "zod";']),
  ["nixfied-runtime.cjs.map", '["../src/kernel/plan.ts"]'],
  ["README.md", "nixfied runs --json | jq ."],
  ["src/kernel/a.ts", 'import type { Assets } from "../model/assets.js";'],
])("no rule is broken by %s with %j", (path, text) => {
  expect(broken(path, text)).toEqual([]);
});

test("with no kernel to look at, its rule is not passed", () => {
  expect(compiledAssetsBreaches([{ path: "main.js", text: "" }])).toBeUndefined();
});

test("a breach is given with its file, its line and what stands around it", () => {
  const [before, after] = ["a".repeat(29), "b".repeat(67)];
  const files = [
    { path: "a.sh", text: `true\n  jq .\nx${before} jq ${after}x` },
    { path: "a.cue", text: "" },
    { path: "nixfied-runtime.cjs.map", text: '["../compiler/passes/graph.ts"]' },
  ];
  expect(jqBreaches(files)).toEqual(["a.sh:2: jq .", `a.sh:3: ${before} jq ${after}`]);
  expect(cueBreaches(files)).toEqual(["a.cue: a CUE file"]);
  expect(compiledAssetsBreaches([...files, { path: "kernel/a.ts", text: "" }])).toEqual([
    'nixfied-runtime.cjs.map: the runtime holds "../compiler/passes/graph.ts"',
  ]);
});

test("of the source maps, only the runtime's are read", () => {
  const paths = ["a.ts", "a.js.map", "dist/nixfied-runtime.rest.cjs.map", "my-nixfied-runtime.js.map"];
  expect(paths.map(needsText)).toEqual([true, false, true, false]);
});
