// The leaky fixtures use fixed ports, paths and keys, so each runs with a network and a /tmp of its own. A fixture's
// machine.sh puts there what a developer's machine would have.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { Given, When } from "@cucumber/cucumber";
import { defineNeed, findProgram, shellQuote } from "nixfied/steps";

const UNSHARE = ["unshare", "--map-root-user", "--net", "--mount", "--ipc"];

defineNeed("namespaces", {
  installed: { check: () => findProgram("ip") !== undefined, install: "apt-get install iproute2" },
  able: {
    check: () => spawnSync("unshare", [...UNSHARE.slice(1), "true"]).status === 0,
    lack: "private networks and mounts are forbidden",
  },
});

defineNeed("java", { able: { check: () => findProgram("java") !== undefined, lack: "java is not installed" } });

Given("the fixture {text}", function (/** @type {string} */ name) {
  cpSync(this.expand(`{{repository}}/fixtures/${name}`), this.project, { recursive: true });
});

When("I run {code} with a network and a temporary folder of its own", async function (/** @type {string} */ words) {
  const [ownTmp, home] = [join(this.scratch, "tmp"), join(this.scratch, "home")];
  // What lies under /tmp and is needed inside is mounted there again.
  const kept = [this.root, this.expand("{{repository}}"), process.env.NODE_V8_COVERAGE ?? "", process.execPath];
  const tops = new Set(kept.flatMap((path) => /^\/tmp\/([^/]+)\/?/.exec(path)?.[1] ?? []));
  for (const folder of [home, ownTmp, ...[...tops].map((top) => join(ownTmp, top))]) mkdirSync(folder);
  const script = [
    `${shellQuote(findProgram("ip") ?? "ip")} link set lo up`,
    ...[...tops].map((top) => `mount --bind ${shellQuote(`/tmp/${top}`)} ${shellQuote(join(ownTmp, top))}`),
    `mount --rbind ${shellQuote(ownTmp)} /tmp`,
    `export HOME=${shellQuote(home)} TMPDIR=/tmp`,
    ...(existsSync(this.path("machine.sh")) ? [". ./machine.sh", 'trap "kill $! 2>/dev/null || true; wait" EXIT'] : []),
    `nixfied ${words}`,
  ].join("\n");
  this.current = this.startShell(`exec ${UNSHARE.join(" ")} sh -ec ${shellQuote(script)}`);
  await this.current.finish();
});
