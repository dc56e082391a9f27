// Finding a checkout's state among a thousand, both where it was made and after a move.
import assert from "node:assert/strict";
import { readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { outputOf, writeFiles } from "./programs.mjs";

const CHECKOUTS = 1000;
const DECLARATION = { project: { id: "bench" }, tasks: { "task.where": { command: 'echo "$STATE_DIR"' } } };

/** @param {import("./compare.mjs").Bench} bench */
export default async function measure({ nixfied, folder, compare }) {
  /** @param {string} state @param {string} checkout @returns {string} */
  const where = (state, checkout) =>
    outputOf([process.execPath, nixfied, "where"], checkout, {
      ...process.env,
      NIXFIED_STATE_DIR: join(folder, state),
    });
  /** @param {string} name @returns {string} */
  const make = (name) => writeFiles(join(folder, name), { "nixfied.config.json": DECLARATION });
  for (let index = 1; index < CHECKOUTS; index++) where("many", make(`others/${index}`));

  /** @param {string} state @param {boolean} moves */
  function side(state, moves) {
    let checkout = make(`${state}-${moves}/0`);
    const data = where(state, checkout);
    let round = 0;
    return () => {
      if (moves) renameSync(checkout, (checkout = join(checkout, `../${++round}`)));
      assert.equal(where(state, checkout), data);
    };
  }
  const rows = [];
  for (const moves of [false, true]) {
    const { many, one } = await compare({ many: side("many", moves), one: side(`one-${moves}`, moves) }, 60);
    const work = `a task ${moves ? "after a move, " : ""}among 1,000 checkouts`;
    rows.push({ work, peer: "the only checkout", oursMs: many, peerMs: one });
  }
  assert.ok(readdirSync(join(folder, "many/v1/projects/bench/checkouts")).length >= CHECKOUTS);
  return rows;
}
