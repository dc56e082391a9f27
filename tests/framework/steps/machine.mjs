import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Given } from "@cucumber/cucumber";
import { defineNeed, shellQuote } from "nixfied/steps";
import { REPOSITORY } from "../../../scripts/set-up.mjs";
import { isInstalled } from "../../../scripts/test/system-packages.mjs";

defineNeed("gateways", {
  installed: { check: () => ["pasta", "slirp4netns"].every(isInstalled), install: "apt-get install passt slirp4netns" },
  able: { check: () => existsSync("/dev/net/tun"), lack: "there is no /dev/net/tun" },
});

Given("a machine of the scenario's own", function () {
  const words = [process.execPath, join(REPOSITORY, "tests/framework/machine.mjs"), this.root]
    .map(shellQuote)
    .join(" ");
  writeFileSync(join(this.tools.shellBin, "machine"), `#!/bin/sh\nexec unshare --net --mount ${words} "$@"\n`, {
    mode: 0o755,
  });
});
