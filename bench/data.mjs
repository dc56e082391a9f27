// Fresh PostgreSQL data from `prepare`, and a rollback in a test, each beside what one would do by hand.
import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { AS_SERVER } from "./postgres.mjs";
import { outputOf, writeFiles } from "./programs.mjs";

const PORTS = { ours: 21600, byHand: 21640 };
const TABLES = 200;
const SCHEMA = Array.from(
  { length: TABLES },
  (_, index) =>
    `create table t${index} (id serial primary key, name text not null unique, made timestamptz default now());`,
).join("\n");
const COUNT = "select count(*) from pg_tables where schemaname = current_schema";

const BY_HAND = `
  ${AS_SERVER} initdb -D data -U postgres --auth=trust > /dev/null
  ${AS_SERVER} pg_ctl start -D data -s -l log -o "-p ${PORTS.byHand} -h 127.0.0.1 -k ''"
  export PGHOST=127.0.0.1 PGPORT=${PORTS.byHand} PGUSER=postgres
  psql -Xq -f project/schema.sql && psql -XAtq -c '${COUNT}' || true
  ${AS_SERVER} pg_ctl stop -D data -s`;

/** @param {import("./compare.mjs").Bench} bench @returns {Promise<Record<"ours" | "byHand", number>>} */
async function rollBack({ nixfied, folder, compare }) {
  const project = writeFiles(join(folder, "suite"), {
    "nixfied.config.json": {
      project: { id: "suite" },
      ports: { postgres: PORTS.ours },
      services: { postgres: { settings: { database: "shop" } } },
    },
  });
  const { openSlot } = await import(join(dirname(nixfied), "harness.js"));
  const { default: pg } = await import("pg");
  const slot = await openSlot({ project, services: ["postgres"] });
  /** @param {string} database @param {string[]} statements */
  const run = async (database, ...statements) => {
    const client = new pg.Client(slot.url("postgres").replace(/\w+$/, database));
    await client.connect();
    for (const statement of statements) await client.query(statement);
    await client.end();
  };
  try {
    await slot.query("create table notes as select n, md5(n::text) from generate_series(1, 42000) n");
    await run(
      "template1",
      "create database kept template shop is_template true",
      "create database other template shop",
    );
    await slot.snapshot();
    // This fails unless the rollback has undone the last one.
    const change = (/** @type {string} */ database) => () => run(database, "create table changed as table notes");
    return await compare(
      {
        ours: () => slot.rollback().then(() => change("shop")),
        async byHand() {
          await run("template1", "drop database other", "create database other template kept");
          // The rollback would undo this side's change too, and be charged for it.
          return () => slot.rollback().then(change("shop"));
        },
      },
      15,
    );
  } finally {
    await slot.dispose();
  }
}

/** @param {import("./compare.mjs").Bench} bench */
export default async function measure(bench) {
  const { nixfied, folder, compare } = bench;
  const project = writeFiles(join(folder, "project"), {
    "schema.sql": SCHEMA,
    "nixfied.config.json": {
      project: { id: "bench" },
      ports: { postgres: PORTS.ours },
      services: { postgres: { prepare: { command: "psql -Xq -f schema.sql", inputs: ["schema.sql"] } } },
      tasks: { "task.count": { command: `psql -XAtq -c '${COUNT}'`, requirements: { services: ["postgres"] } } },
    },
  });
  const PATH = `${outputOf(["pg_config", "--bindir"], folder).trim()}:${process.env.PATH}`;
  /** @param {string[]} argv @param {string} cwd */
  const counts = (argv, cwd) => assert.equal(outputOf(argv, cwd, { PATH }), `${TABLES}\n`);
  const fresh = await compare(
    {
      ours: () => counts([process.execPath, nixfied, "count", "--fresh-data"], project),
      byHand() {
        counts(["bash", "--norc", "-ec", BY_HAND], folder);
        return () => rmSync(join(folder, "data"), { recursive: true });
      },
    },
    7,
  );
  const back = await rollBack(bench);
  return [
    {
      work: "fresh PostgreSQL with 200 prepared tables",
      peer: "initdb, pg_ctl and psql",
      oursMs: fresh.ours,
      peerMs: fresh.byHand,
    },
    {
      work: "a rollback of 10 MB of PostgreSQL in a test",
      peer: "DROP and CREATE DATABASE",
      oursMs: back.ours,
      peerMs: back.byHand,
    },
  ];
}
