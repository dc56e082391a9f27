import { join } from "node:path";
import { failure, preconditionError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import { endsOf } from "../common/backups.js";
import type { Cloning, Instance, Tools } from "../preset.js";
import { quoteName, withMysql } from "../protocols/mysql.js";
import type { Query } from "../protocols/postgres.js";
import { loginFor } from "../urls.js";
import { asRoot, clientFlags, quoteText, QUOTING_MODE, type MysqlSettings } from "./accounts.js";
import { DUMP_FLAGS, LARGEST_PACKET, ownDatabases } from "./backup.js";

/** One database of the source, and its name in the slot. */
interface Copy {
  from: string;
  to: string;
  collation: string;
  /** The accounts with whose rights its views, triggers and routines run. */
  definers: string[];
  mayReadEvents: boolean;
}

const DEFINERS = `select definer from information_schema.views where table_schema = ?
  union select definer from information_schema.triggers where trigger_schema = ?
  union select definer from information_schema.routines where routine_schema = ?
  union select definer from information_schema.events where event_schema = ?`;

const valuesOf = (rows: Record<string, unknown>[]): string[] => rows.map((row) => String(Object.values(row)[0]));

async function describe(query: Query, from: string, to: string): Promise<Copy> {
  const [collation = ""] = valuesOf(
    await query("select default_collation_name from information_schema.schemata where schema_name = ?", [from]),
  );
  const definers = valuesOf(await query(DEFINERS, [from, from, from, from])).filter((name) => name.includes("@"));
  const mayReadEvents = await query(`show events from ${quoteName(from)}`).then(Boolean, () => false);
  return { from, to, collation, definers, mayReadEvents };
}

async function load(empty: Instance<MysqlSettings>, tools: Tools, copy: Copy, file: string): Promise<void> {
  await asRoot(empty, tools.connect, async (query) => {
    await query(QUOTING_MODE);
    await query(`drop database if exists ${quoteName(copy.to)}`);
    await query(`create database ${quoteName(copy.to)} collate ${quoteText(copy.collation)}`);
    for (const definer of copy.definers) {
      const at = definer.lastIndexOf("@");
      const account = `${quoteText(definer.slice(0, at))}@${quoteText(definer.slice(at + 1))}`;
      await query(`create user if not exists ${account} account lock`);
      await query(`grant all on ${quoteName(copy.to)}.* to ${account}`);
    }
  });
  const client = [tools.program("mariadb", "mysql"), ...clientFlags(empty), `--max-allowed-packet=${LARGEST_PACKET}`];
  await tools.run({
    argv: ["bash", "--norc", "-c", 'exec "$@" <"$0"', file, ...client, "--binary-mode", `--database=${copy.to}`],
  });
}

export const mysqlCloning: Cloning<MysqlSettings> = {
  schemes: ["mysql", "mariadb", "mysql2", "trilogy"],
  exampleUrl: (port) => `mysql://USER:PASSWORD@localhost:${port}/DATABASE`,
  passwordVariable: "MYSQL_PWD",
  async copy(source, instance, tools, folder) {
    const { database, databases, options } = instance.settings;
    const defaults = { user: "root", database: "" };
    const named = loginFor(source, defaults).database;
    const { copies, left } = await withMysql(tools.connect, source, defaults, async (query) => {
      const present = await ownDatabases(query);
      const others = [...new Set([database, ...databases])].filter(
        (name) => present.includes(name) && (named === "" || ![named, database].includes(name)),
      );
      const described = named === "" ? [] : [await describe(query, named, database)];
      for (const name of others) described.push(await describe(query, name, name));
      return { copies: described, left: present.filter((name) => !described.some(({ from }) => from === name)) };
    });
    if (copies.length === 0)
      throw preconditionError(`the URL names no database. Add one of these to its end: ${someOf(left, 10)}`);

    const fileOf = (index: number): string => join(folder, `${index}.sql`);
    const client = clientFlags({ ...instance, ...source, settings: { ...instance.settings, ...defaults } });
    for (const [index, { from, mayReadEvents }] of copies.entries()) {
      const flags = [
        ...DUMP_FLAGS.filter((flag) => mayReadEvents || flag !== "--events"),
        "--default-character-set=utf8mb4",
        `--max-allowed-packet=${LARGEST_PACKET}`,
        "--loose-set-gtid-purged=OFF",
        "--loose-column-statistics=0",
        `--result-file=${fileOf(index)}`,
      ];
      const argv = [tools.program("mariadb-dump", "mysqldump"), ...client, ...flags, "--", from];
      await tools.run({ argv, env: { MYSQL_PWD: source.password } });
      if (!endsOf(fileOf(index)).tail.includes("-- Dump completed")) throw failure(`the dump of ${from} was cut short`);
    }

    const settings = { setup: null, options: { ...options, "max-allowed-packet": LARGEST_PACKET } };
    await tools.replaceData<MysqlSettings>(settings, async (empty, its) => {
      for (const [index, copy] of copies.entries()) await load(empty, its, copy, fileOf(index));
    });
    for (const { from, to, mayReadEvents } of copies) {
      if (from !== to) tools.print(`its database ${from} is named ${to} here`);
      if (!mayReadEvents)
        tools.print(`this login has limited rights on ${from}, so any events, triggers or routines may be missing`);
    }
    if (left.length > 0)
      tools.print(
        `that server also has ${someOf(left, 10)}. To copy such a database too, add it to services.${instance.name}.settings.databases.`,
      );
  },
};
