import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Given } from "@cucumber/cucumber";
import { SANDBOXES } from "../support/sandboxes.js";
import type { NixfiedWorld } from "../world.js";

Given("`sandbox` runs a command in {text}", function (this: NixfiedWorld, kind: string) {
  const command = SANDBOXES[kind];
  if (command === undefined) throw new Error(`unknown sandbox "${kind}"; known: ${Object.keys(SANDBOXES).join(", ")}`);
  writeFileSync(join(this.tools.shellBin, "sandbox"), `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o755 });
});
