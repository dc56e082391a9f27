import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { Given, Then } from "@cucumber/cucumber";
import { defineNeed } from "nixfied/steps";
import { OLDEST_BASH } from "../../../scripts/test/simulated-mac.mjs";

const isSimulated = process.env.SIMULATED_MAC !== undefined;

defineNeed("simulated-mac", { able: { check: () => isSimulated, lack: "this is not `npm test -- --macos`" } });
defineNeed("oldest-bash", {
  able: { check: () => existsSync(OLDEST_BASH), lack: "the oldest bash could not be had from conda-forge" },
});

// The steps themselves still see Linux, so that they can check the product with /proc.
const OF_LINUX = ["linux", "private-network", "mount-namespace", "pid-namespace", "bubblewrap", "strace", "nft"];
for (const name of isSimulated ? OF_LINUX : [])
  defineNeed(name, { able: { check: () => false, lack: "a Mac has no namespaces, /proc or strace" } });

const logOf = (world) => `${world.env.NIXFIED_STATE_DIR}.tools`;
const startsIn = (world) => readFileSync(logOf(world), "utf8").split("\n");

Given("the starts of Apple's tools are counted", function () {
  writeFileSync(logOf(this), "");
});

Then("ps and lsof were started fewer than {int} times", function (limit) {
  const starts = startsIn(this).filter((line) => /^(ps|lsof) /.test(line));
  assert.ok(starts.length > 0 && starts.length < limit, `${starts.length} starts:\n${starts.join("\n")}`);
});

Then("the cloned files are {texts}", function (names) {
  const clones = startsIn(this).filter((line) => line.startsWith("cp -c "));
  const sources = clones.flatMap((line) => line.split(/ (?=\/)/).slice(1, -1));
  assert.deepEqual(sources.map((path) => path.split("/").at(-1)).sort(), names.toSorted());
});
