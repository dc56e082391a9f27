// Twelve cells, each with a PostgreSQL of its own, against the shell script that one would write for the same job.
import assert from "node:assert/strict";
import { join } from "node:path";
import { outputOf, writeFiles } from "./programs.mjs";

const CELLS = 12;
const [OUR_BASE_PORT, SCRIPT_PORT] = [9300, 9340];

// The script turns off fsync, as a cell does.
const SCRIPT = `set -eu
one() {
  local data="$PWD/data-$1" port=$((${SCRIPT_PORT} + $1))
  initdb -D "$data" -U postgres --auth=trust --no-sync >/dev/null
  pg_ctl -D "$data" -w -l "$data/log" -o "-p $port -h 127.0.0.1 -k '' -F" start >/dev/null
  psql -h 127.0.0.1 -p "$port" -U postgres -Atc 'select 6 * 7'
  pg_ctl -D "$data" -w -m immediate stop >/dev/null
  rm -rf "$data"
}
for cell in $(seq ${CELLS}); do one "$cell" & done
wait
`;

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function cells({ nixfied, folder, compare }) {
  const env = { PATH: `${outputOf(["pg_config", "--bindir"], folder).trim()}:${process.env.PATH}` };
  const project = writeFiles(join(folder, "project"), {
    "cells.sh": SCRIPT,
    "nixfied.config.json": {
      project: { id: "cells" },
      ports: { postgres: OUR_BASE_PORT },
      services: { postgres: {} },
      tasks: {
        "task.ci": { command: `test "$(psql -Atc 'select 6 * 7')" = 42`, requirements: { services: ["postgres"] } },
      },
    },
  });
  /** @param {string} observer @returns {() => void} */
  const ours = (observer) => () => {
    const argv = [process.execPath, nixfied, "test-isolation", "--json", "--observer", observer];
    const report = JSON.parse(outputOf(argv, project, env));
    assert.deepEqual([report.ok, report.cells.length], [true, CELLS]);
  };
  // PostgreSQL refuses root.
  const asUser = process.getuid?.() === 0 ? ["unshare", "--user", "--map-user=1000", "--map-group=1000"] : [];
  const script = () => assert.equal(outputOf([...asUser, "bash", "cells.sh"], project, env), "42\n".repeat(CELLS));
  const { strace, sampling, peer } = await compare(
    { strace: ours("strace"), sampling: ours("sampling"), peer: script },
    3,
  );
  return Object.entries({ strace, sampling }).map(([observer, oursMs]) => ({
    work: `${CELLS} cells with PostgreSQL, watched by ${observer}`,
    peer: "a parallel shell script",
    oursMs,
    peerMs: peer,
  }));
}
