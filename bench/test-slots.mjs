// Opening a test slot with a migrated PostgreSQL, beside doing the same by hand. Closing is not timed on either side.
import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { AS_SERVER } from "./postgres.mjs";
import { outputOf, writeFiles } from "./programs.mjs";

const PORTS = { ours: 21900, byHand: 21940 };
const TABLES = 30;
const MIGRATION = Array.from(
  { length: TABLES },
  (_, at) => `create table t${at} (id serial primary key, name text unique); insert into t${at} (name) values ('a');`,
).join("\n");
const MIGRATE = "psql -Xq -v ON_ERROR_STOP=1 -f migration.sql";

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<import("./compare.mjs").Row[]>} */
export default async function measure({ nixfied, folder, compare }) {
  const project = writeFiles(join(folder, "project"), {
    "migration.sql": MIGRATION,
    "nixfied.config.json": {
      project: { id: "bench" },
      ports: { postgres: PORTS.ours },
      services: { postgres: { prepare: { command: MIGRATE, inputs: ["migration.sql"] } } },
    },
  });
  const { openSlot } = await import(pathToFileURL(join(nixfied, "../harness.js")).href);
  const PATH = `${outputOf(["pg_config", "--bindir"], folder).trim()}:${process.env.PATH}`;
  /** @param {string} script */
  const shell = (script) => outputOf(["bash", "--norc", "-ec", script], project, { PATH });
  const { slot, byHand } = await compare(
    {
      async slot() {
        const opened = await openSlot({ project, services: ["postgres"] });
        return async () => {
          assert.deepEqual(await opened.query(`select name from t${TABLES - 1}`), [{ name: "a" }]);
          await opened.dispose();
        };
      },
      byHand() {
        shell(`${AS_SERVER} initdb -D ../data -U postgres --auth=trust
          ${AS_SERVER} pg_ctl start -D ../data -s -l ../log -o "-p ${PORTS.byHand} -h 127.0.0.1 -k ''"
          ${MIGRATE} -h 127.0.0.1 -p ${PORTS.byHand} -U postgres`);
        return () => {
          shell(`${AS_SERVER} pg_ctl stop -D ../data -s`);
          rmSync(join(folder, "data"), { recursive: true });
        };
      },
    },
    9,
  );
  const work = `opening a test slot with ${TABLES} prepared tables`;
  return [{ work, peer: "initdb, pg_ctl and psql", oursMs: slot, peerMs: byHand }];
}
