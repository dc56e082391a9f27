// Builds an earlier release from this repository's history, with today's node_modules.
import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Given } from "@cucumber/cucumber";
import { defineNeed } from "nixfied/steps";

const REPOSITORY = fileURLToPath(new URL("../../..", import.meta.url));
const FIRST_RELEASE = "9ef63eb";

defineNeed("history", {
  able: {
    check: () => spawnSync("git", ["cat-file", "-e", `${FIRST_RELEASE}^{tree}`], { cwd: REPOSITORY }).status === 0,
    lack: `the git history lacks commit ${FIRST_RELEASE}, as in a shallow clone`,
  },
});

Given("the release {string} is on PATH as `earlier`", { timeout: 180_000 }, async function (commit) {
  const folder = this.expand("{{tmp}}/release");
  mkdirSync(`${folder}/bin`, { recursive: true });
  symlinkSync(`${REPOSITORY}node_modules`, `${folder}/node_modules`);
  Object.assign(this.env, { RELEASE: folder, REPOSITORY, PATH: `${folder}/bin:${this.env.PATH}` });
  await this.shell(
    `cd "$RELEASE"; git -C "$REPOSITORY" archive ${commit} | tar -x; node scripts/build.mjs --bundles-only`,
  );
  writeFileSync(`${folder}/bin/earlier`, '#!/bin/sh\nexec node "$RELEASE/dist/nixfied.cjs" "$@"\n', { mode: 0o755 });
});
