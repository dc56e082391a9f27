// A fast path for rolling PostgreSQL back in tests. Restoring a snapshot's files needs a restart, so each database is
// also copied inside the server and recreated from its copy, provided that nothing server-wide, such as a role, has
// changed.
import { quoteIdentifier } from "../presets/protocols/postgres.js";
import { withPostgresAt, type Row, type Sql } from "./query.js";

const PREFIX = "nixfied_snapshot_";
const DISCONNECT_LIMIT_MS = 10_000;

const OWN_DATABASES = `from pg_database where not datistemplate and datname !~ '^${PREFIX}'`;
/** A query for a digest of the server-wide state that a copy of a database does not include, such as roles. */
const SERVER_STATE = `select md5(concat(
  (select string_agg(r::text, '' order by oid) from pg_authid r),
  (select string_agg(m::text, '' order by m::text) from pg_auth_members m),
  (select string_agg(s::text, '' order by s::text) from pg_db_role_setting s),
  (select string_agg(d::text, '' order by d::text) from pg_shdescription d where objoid >= 16384),
  (select string_agg(t::text, '' order by oid) from pg_tablespace t),
  (select string_agg(concat(datname, datdba, datacl, datconnlimit), '' order by datname) from pg_database where datname !~ '^${PREFIX}'),
  (select string_agg(slot_name, '' order by slot_name) from pg_replication_slots),
  pg_read_file('postgresql.auto.conf'))) as digest`;
/**
 * A query that returns a row if copies cannot restore everything: a database has its own settings, privileges or
 * comment, or the server has a replication slot or a prepared transaction.
 */
const FIND_UNCOPYABLE = `select 1 ${OWN_DATABASES} and (datacl is not null or datconnlimit <> -1 or not datallowconn
  or oid in (select setdatabase from pg_db_role_setting union select objoid from pg_shdescription where objoid >= 16384))
  union all select 1 from pg_replication_slots union all select 1 from pg_prepared_xacts`;

interface Copy {
  database: string;
  owner: string;
  copy: string;
  /** The result of `sessionStampOf` just after the last restore. While it stays the same, no restore is needed. */
  use?: string;
}

export interface DatabaseCopies {
  serverState: string;
  copies: Copy[];
}

/** Runs `work` on a connection to `template1`, which no project uses and which is never copied or dropped. */
function withMaintenanceDatabase<Result>(url: string, work: (sql: Sql) => Promise<Result>): Promise<Result> {
  return withPostgresAt(Object.assign(new URL(url), { pathname: "/template1" }).href, work);
}

const serverStateOf = async (sql: Sql): Promise<string> => String((await sql(SERVER_STATE))[0]?.digest);

/**
 * Returns a value that changes whenever a client connects to the database. Returns undefined if a client is connected
 * now, or if the server does not count sessions.
 */
async function sessionStampOf(sql: Sql, database: string): Promise<string | undefined> {
  if ((await sql("select 1 from pg_stat_activity where datname = $1", [database])).length > 0) return undefined;
  // Before version 15, a session that has ended may not be in the statistics yet.
  const [row] = await sql(
    `select concat_ws(' ', datid, to_jsonb(d)->>'sessions', stats_reset, pg_postmaster_start_time()) as use from pg_stat_database d
     where datname = $1 and current_setting('server_version_num')::int >= 150000 and current_setting('track_counts')::bool`,
    [database],
  );
  return row?.use as string | undefined;
}

async function disconnectClients(sql: Sql, database: string): Promise<void> {
  await sql(`alter database ${quoteIdentifier(database)} allow_connections false`);
  const ending = "select pg_terminate_backend(pid) from pg_stat_activity where datname = $1";
  for (const deadline = Date.now() + DISCONNECT_LIMIT_MS; (await sql(ending, [database])).length > 0;)
    if (Date.now() > deadline) throw new Error(`a connection to ${database} does not end`);
}

async function createFrom(sql: Sql, name: string, template: string, owner: string): Promise<void> {
  const [{ isNew } = {} as Row] = await sql(`select current_setting('server_version_num')::int >= 150000 as "isNew"`);
  const from = `template ${quoteIdentifier(template)} owner ${quoteIdentifier(owner)}${isNew ? " strategy file_copy" : ""}`;
  await sql(`create database ${quoteIdentifier(name)} ${from} allow_connections ${!name.startsWith(PREFIX)}`);
}

/**
 * Drops the `earlier` copies, then copies every database while clients are locked out. Returns undefined if the server
 * has state that copies cannot restore, such as a replication slot.
 */
export function copyDatabases(
  url: string,
  id: string,
  earlier: DatabaseCopies | undefined,
): Promise<DatabaseCopies | undefined> {
  return withMaintenanceDatabase(url, async (sql) => {
    for (const { copy } of earlier?.copies ?? []) await sql(`drop database if exists ${quoteIdentifier(copy)}`);
    if ((await sql(FIND_UNCOPYABLE)).length > 0) return undefined;
    const rows = await sql(`select datname as database, pg_get_userbyid(datdba) as owner ${OWN_DATABASES}`);
    const copies = rows.map((row, at) => ({ ...row, copy: `${PREFIX}${id}_${at}` }) as Copy);
    try {
      for (const { database } of copies) await disconnectClients(sql, database);
      for (const { database, owner, copy } of copies) await createFrom(sql, copy, database, owner);
    } finally {
      for (const { database } of copies)
        await sql(`alter database ${quoteIdentifier(database)} allow_connections true`);
    }
    return { serverState: await serverStateOf(sql), copies };
  });
}

/**
 * Recreates each database from its copy, skipping those that nobody has connected to since the last restore. Returns
 * false, and changes nothing, if a copy is missing or server-wide state has changed.
 */
export function restoreDatabases(url: string, { serverState, copies }: DatabaseCopies): Promise<boolean> {
  return withMaintenanceDatabase(url, async (sql) => {
    const present = await sql("select 1 from pg_database where datname = any($1)", [copies.map(({ copy }) => copy)]);
    if (present.length < copies.length || (await serverStateOf(sql)) !== serverState) return false;
    for (const one of copies) {
      if (one.use !== undefined && one.use === (await sessionStampOf(sql, one.database))) continue;
      await disconnectClients(sql, one.database);
      await sql(`drop database ${quoteIdentifier(one.database)}`);
      await createFrom(sql, one.database, one.copy, one.owner);
      const use = await sessionStampOf(sql, one.database);
      // The second field counts sessions. If a client has connected already, the database may differ from its copy.
      one.use = use?.split(" ")[1] === "0" ? use : undefined;
    }
    return true;
  });
}
