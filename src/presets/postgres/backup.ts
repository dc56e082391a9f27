// A backup is the output of pg_dumpall: all databases and roles. A dump of one database, which is what earlier releases
// made and what an external server gives, is restored over the declared database alone.
import { appendFileSync, createReadStream, createWriteStream, rmSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { failure, messageOf, preconditionError } from "../../model/errors.js";
import { endsOf, explained, RESTORE_FAILED, type BackupFormat } from "../common/backups.js";
import type { PostgresSettings } from "./cluster.js";
import type { Instance, OpTools, Tools } from "../preset.js";
import { quoteIdentifier, withPostgres, type Query } from "../protocols/postgres.js";

type Postgres = Instance<PostgresSettings>;

const CLUSTER_DUMP = "-- PostgreSQL database cluster dump";
export const PSQL_FLAGS = ["--no-psqlrc", "--no-password", "--quiet", "--set=ON_ERROR_STOP=1"];
/** The databases that a restore of one database makes for a moment. A kill can leave them behind. */
const SCRATCH_DATABASES = "nixfied_(restoring|replaced)_[0-9]+";

/** pg_dumpall leaves out what `ALTER DATABASE … SET` stored for the two databases that every cluster has. */
const SETTINGS_OF_BUILT_IN = `
  select format('insert into pg_catalog.pg_db_role_setting select oid, %s, %L from pg_catalog.pg_database where datname = %L;',
    case setrole when 0 then '0' else format('%L::regrole', setrole::regrole) end, setconfig, datname) as statement
  from pg_db_role_setting join pg_database on oid = setdatabase where datname in ('postgres', 'template1')`;

export const inDatabase = <Result>(
  instance: Postgres,
  { connect }: Tools,
  database: string,
  work: (query: Query) => Promise<Result>,
): Promise<Result> => withPostgres(connect, instance, { user: instance.settings.user, database }, work);

async function dump(tools: Tools, name: string, flags: string[]): Promise<void> {
  const program = tools.program(name);
  await tools.run({ argv: [program, "--no-password", ...flags] }).catch((error: unknown) => {
    const major = /server version: (\d+)/.exec(messageOf(error))?.[1];
    if (major === undefined) throw error;
    throw preconditionError(
      `${program} is older than the server, PostgreSQL ${major}. Install its client programs: apt-get install postgresql-client-${major} (Debian, Ubuntu) or brew install postgresql@${major} (macOS).`,
    );
  });
}

async function save(instance: Postgres, tools: Tools, file: string): Promise<void> {
  if (instance.isExternal) return dump(tools, "pg_dump", ["--file", file]);
  const flags = ["--no-tablespaces", "--encoding=UTF8", `--exclude-database=${SCRATCH_DATABASES}`, "--file", file];
  await dump(tools, "pg_dumpall", flags);
  // pg_dumpall does not report that it could not write its last lines.
  if (!endsOf(file).tail.includes(`${CLUSTER_DUMP} complete`)) throw failure(`${file} was cut short: disk full?`);
  const rows = await inDatabase(instance, tools, "postgres", (query) => query(SETTINGS_OF_BUILT_IN));
  const statements = rows.map((row) => `${String(row.statement)}\n`).join("");
  appendFileSync(file, `${statements}${CLUSTER_DUMP} complete (nixfied backup, format 2)\n`);
}

/**
 * Adapts the roles at the start of a dump to a new cluster. Its superuser exists already and keeps the slot's password,
 * and may have another name than the one that granted the dump's memberships.
 */
export function adaptRoles(header: string, user: string, existing: string[]): string {
  const spellings = (role: string): string[] => [role, quoteIdentifier(role)];
  const isLeftOut = (line: string): boolean =>
    existing.flatMap(spellings).some((role) => line === `CREATE ROLE ${role};`) ||
    spellings(user).some((role) => line.startsWith(`ALTER ROLE ${role} WITH `));
  return header
    .split("\n")
    .filter((line) => !isLeftOut(line))
    .map((line) => (line.startsWith("GRANT ") ? line.replace(/ GRANTED BY (?:\w+|"(?:[^"]|"")*");$/, ";") : line))
    .join("\n");
}

/** Reads the part of a dump that comes before its first database. */
async function readHeader(file: string): Promise<Buffer> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of createReadStream(file)) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.includes("\n\\connect ")) return bytes.subarray(0, bytes.indexOf("\n\\connect "));
  }
  return bytes;
}

async function loadCluster(empty: Postgres, tools: Tools, file: string): Promise<void> {
  const roles = await inDatabase(empty, tools, "template1", async (query) => {
    // An image may come with databases and extensions of its own, which the dump has too.
    for (const { datname } of await query("select datname from pg_database where datname !~ '^template[01]$'")) {
      await query(`alter database ${quoteIdentifier(String(datname))} is_template false`);
      await query(`drop database ${quoteIdentifier(String(datname))}`);
    }
    await query("create database postgres template template0");
    return (await query("select rolname from pg_roles")).map((row) => String(row.rolname));
  });
  const header = await readHeader(file);
  const adapted = join(empty.dir, "restore.sql");
  tools.writePrivate(adapted, adaptRoles(header.toString(), empty.settings.user, roles));
  await pipeline(createReadStream(file, { start: header.length }), createWriteStream(adapted, { flags: "a" }));
  await tools.run({ argv: [tools.program("psql"), ...PSQL_FLAGS, "--file", adapted] });
  // Otherwise this copy of the whole dump would be flushed to disk with the new data.
  rmSync(adapted);
}

/** Restores into a new database and swaps the two in one transaction, so that a failure leaves the old data. */
async function restoreDatabase(instance: Postgres, tools: Tools, file: string): Promise<void> {
  const psql = tools.program("psql");
  const { database } = instance.settings;
  const staging = `nixfied_restoring_${process.pid}`;
  const retired = `nixfied_replaced_${process.pid}`;
  await inDatabase(instance, tools, database === "postgres" ? "template1" : "postgres", async (query) => {
    // With the service's lock held, databases with these names can only be a killed restore's.
    for (const { datname } of await query(`select datname from pg_database where datname ~ '^${SCRATCH_DATABASES}$'`))
      await query(`drop database ${String(datname)}`).catch(() => undefined);
    await query(`create database ${staging} template template0`);
    try {
      await tools.run({
        argv: [psql, ...PSQL_FLAGS, "--single-transaction", "--file", file],
        env: { PGDATABASE: staging },
      });
      await query("begin");
      await query("select pg_terminate_backend(pid) from pg_stat_activity where datname = $1", [database]);
      await query(`alter database ${quoteIdentifier(database)} rename to ${retired}`);
      await query(`alter database ${staging} rename to ${quoteIdentifier(database)}`);
      await query("commit");
    } catch (error) {
      await query("rollback");
      await query(`drop database ${staging}`);
      throw explained(RESTORE_FAILED, error);
    }
    await query(`drop database ${retired}`);
  });
}

async function restore(instance: Postgres, tools: OpTools, file: string): Promise<void> {
  const { head, tail } = endsOf(file);
  const isCluster = head.includes(CLUSTER_DUMP);
  if (!tail.includes(isCluster ? `${CLUSTER_DUMP} complete` : "PostgreSQL database dump complete"))
    throw failure(RESTORE_FAILED, `${file} is not a whole SQL dump of pg_dumpall or pg_dump`);
  if (!isCluster) return restoreDatabase(instance, tools, file);
  const bare = { database: "postgres", databases: [], extensions: [], setup: null };
  await tools.replaceData<PostgresSettings>(bare, (empty, itsTools) => loadCluster(empty, itsTools, file));
}

export const postgresBackups: BackupFormat<PostgresSettings> = { extension: ".sql", save, restore };
