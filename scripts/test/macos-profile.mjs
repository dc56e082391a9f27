// The scenarios that run on the simulated Mac.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { REPOSITORY, run } from "../set-up.mjs";
import { downloadOldestBash, makeSimulatedMac } from "./simulated-mac.mjs";

/** The areas that depend most on the system. Any other scenario can be run by naming it. */
const AREAS = ["@stopping", "@network", "@isolation", "@output", "@registry", "@ephemeral"];
/** These could only be skipped. */
const OF_LINUX = ["@needs-linux", "@needs-private-network", "@needs-mount-namespace", "@needs-strace"];
const TAGS = `(${AREAS.join(" or ")}) and not (${OF_LINUX.join(" or ")})`;
const PROFILE = ["tests/framework/macos", "features", "--tags", TAGS];

/**
 * @param {string[]} cucumber the program and its flags
 * @param {string[]} selection more arguments for it, in place of the profile's own
 * @returns {Promise<number>}
 */
export async function runOnSimulatedMac(cucumber, selection) {
  await downloadOldestBash();
  const folder = mkdtempSync(join(tmpdir(), "nixfied-mac-"));
  try {
    const { node, env } = makeSimulatedMac(folder);
    const runtime = `'${node}' '${join(REPOSITORY, "dist/nixfied.cjs")}'`;
    const scenarios = selection.length > 0 ? selection : PROFILE;
    return await run([...cucumber, "--world-parameters", JSON.stringify({ runtime }), ...scenarios], { env });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
