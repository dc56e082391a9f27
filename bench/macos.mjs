// How often the sample shop's `ci` starts `ps` or `lsof` on the simulated Mac, in all of Nixfied's processes.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { REPOSITORY } from "../scripts/set-up.mjs";
import { stockShop } from "../scripts/shop-packages.mjs";
import { downloadOldestBash, makeSimulatedMac, whyNoSimulatedMac } from "../scripts/test/simulated-mac.mjs";
import { median } from "./compare.mjs";

const ROUNDS = 5;

/** @param {import("./compare.mjs").Bench} bench */
export default async function measure({ nixfied, folder }) {
  assert.equal(whyNoSimulatedMac(), undefined);
  await downloadOldestBash();
  const { node, env } = makeSimulatedMac(join(folder, "mac"));
  const cwd = join(folder, "shop");
  cpSync(join(REPOSITORY, "fixtures/shop"), cwd, { recursive: true });
  stockShop(cwd);
  execFileSync("git", ["init", "--quiet"], { cwd });
  const log = `${env.NIXFIED_STATE_DIR}.tools`;

  /** @returns {number} */
  function countStarts() {
    writeFileSync(log, "");
    const { status } = JSON.parse(
      execFileSync(node, [nixfied, "ci", "--json"], { cwd, env, stdio: "pipe" }).toString(),
    );
    assert.equal(status, "passed");
    return readFileSync(log, "utf8").match(/^(ps|lsof) /gm)?.length ?? assert.fail("the simulation was not in force");
  }

  const work = "starts of ps and lsof in the shop's ci, on a simulated Mac";
  return [
    { work: `${work}: the first run`, count: countStarts() },
    { work: `${work}: a later run`, count: median(Array.from({ length: ROUNDS }, countStarts)) },
  ];
}
