// The source is read by PostgreSQL's own programs, so that socket files, peer logins and ~/.pgpass work as in psql.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { messageOf, preconditionError } from "../../model/errors.js";
import { someOf } from "../../model/names.js";
import type { Address, Cloning, Tools } from "../preset.js";
import { quoteIdentifier } from "../protocols/postgres.js";
import { adaptRoles, inDatabase, PSQL_FLAGS } from "./backup.js";
import type { PostgresSettings } from "./cluster.js";

/** A URL from `.env` may have parameters that only its own client knows, such as Prisma's `schema`. */
const LIBPQ_PARAMETER = /^(host|hostaddr|port|user|options|channel_binding|target_session_attrs|ssl[a-z_]+)$/;

const FACTS = `select json_build_object(
  'major', current_setting('server_version_num')::int / 10000,
  'databases', (select json_object_agg(datname, json_build_object(
    'owner', pg_get_userbyid(datdba),
    'settings', (select json_agg(json_build_object('role', nullif(setrole, 0)::regrole::text, 'values', setconfig))
      from pg_db_role_setting where setdatabase = pg_database.oid)))
    from pg_database where not datistemplate))`;

interface Facts {
  major: number;
  databases: Record<string, { owner: string; settings: { role: string | null; values: string[] }[] | null }>;
}

/** Runs a client program on one database of the source. */
type Reader = (program: string, database: string, flags: string[]) => Promise<string>;

function readerOf(source: Address & { url: string }, tools: Tools): Reader {
  const url = new URL(source.url.replace(/^[\w+]+:/, "postgresql:"));
  url.password = "";
  const parameters = [...url.searchParams].filter(([name]) => LIBPQ_PARAMETER.test(name));
  url.search = parameters.map(([name, value]) => `${name}=${encodeURIComponent(value)}`).join("&");
  const ofSlot = { PGHOST: undefined, PGPORT: undefined, PGUSER: undefined, PGDATABASE: undefined };
  const env = { ...ofSlot, PGPASSWORD: source.password || undefined, PGCONNECT_TIMEOUT: "15" };
  return (program: string, database: string, flags: string[]): Promise<string> => {
    url.pathname = `/${encodeURIComponent(database)}`;
    return tools.run({ argv: [tools.program(program), "--no-password", `--dbname=${url.href}`, ...flags], env });
  };
}

/** Pairs each database to read with its name in the slot. The one in the URL becomes the one in DATABASE_URL. */
function pairsOf(named: string, settings: PostgresSettings, present: string[]): [string, string][] {
  const others = [...new Set([settings.database, ...settings.databases])].filter(
    (name) => present.includes(name) && (named === "" || ![named, settings.database].includes(name)),
  );
  const pairs = others.map((name): [string, string] => [name, name]);
  return named === "" ? pairs : [[named, settings.database], ...pairs];
}

export const postgresCloning: Cloning<PostgresSettings> = {
  schemes: ["postgres", "postgresql", "postgis"],
  exampleUrl: (port) => `postgres://USER:PASSWORD@localhost:${port}/DATABASE`,
  passwordVariable: "PGPASSWORD",
  async copy(source, { name, settings }, tools, folder) {
    const read = readerOf(source, tools);
    const url = new URL(source.url);
    const named = decodeURIComponent(url.pathname.slice(1)) || (url.searchParams.get("dbname") ?? "");
    const first = named || "postgres";
    const fileOf = (what: string | number): string => join(folder, `${what}.sql`);
    await read("psql", first, [...PSQL_FLAGS, "-tA", `--output=${fileOf("facts")}`, `--command=${FACTS}`]);
    const { major, databases } = JSON.parse(readFileSync(fileOf("facts"), "utf8")) as Facts;
    const pairs = pairsOf(named, settings, Object.keys(databases));
    const left = Object.keys(databases).filter((one) => one !== "postgres" && !pairs.some(([from]) => from === one));
    if (pairs.every(([from]) => from === "postgres") && named === "" && left.length > 0)
      throw preconditionError(`the URL names no database. Add one of these to its end: ${someOf(left, 10)}`);

    const roles = ["--roles-only", `--database=${first}`, `--file=${fileOf("roles")}`];
    // Only a superuser may read the hashes of passwords.
    await read("pg_dumpall", first, roles)
      .catch(() => read("pg_dumpall", first, [...roles, "--no-role-passwords"]))
      .catch((error: unknown) => {
        if (!/server version/.test(messageOf(error))) throw error;
        throw preconditionError(
          `that server is PostgreSQL ${major}, which is newer than the slot's. Set services.${name}.version to "${major}".`,
        );
      });
    const flags = ["--no-tablespaces", "--no-subscriptions", "--encoding=UTF8"];
    for (const [index, [from]] of pairs.entries()) await read("pg_dump", from, [...flags, `--file=${fileOf(index)}`]);

    const bare = { database: "postgres", databases: [], extensions: [], setup: null };
    await tools.replaceData<PostgresSettings>(bare, async (empty, its) => {
      const load = (file: string, database: string): Promise<string> =>
        its.run({ argv: [its.program("psql"), ...PSQL_FLAGS, "--file", file], env: { PGDATABASE: database } });
      await inDatabase(empty, its, "template1", async (query) => {
        const existing = (await query("select rolname from pg_roles")).map((row) => String(row.rolname));
        const adapted = adaptRoles(readFileSync(fileOf("roles"), "utf8"), settings.user, existing);
        await load(its.writePrivate(fileOf("roles"), adapted), "postgres");
        for (const [index, [from, to]] of pairs.entries()) {
          const { owner = settings.user, settings: stored = [] } = { ...databases[from] };
          await query(`drop database if exists ${quoteIdentifier(to)}`);
          await query(`create database ${quoteIdentifier(to)} template template0 owner ${quoteIdentifier(owner)}`);
          await load(fileOf(index), to);
          // A dump leaves out what `ALTER DATABASE … SET` stored, such as a search path.
          for (const { role, values } of stored ?? [])
            await query(
              "insert into pg_db_role_setting select oid, coalesce($2::regrole::oid, 0), $3 from pg_database where datname = $1",
              [to, role, values],
            );
        }
      });
    });
    for (const [from, to] of pairs) if (from !== to) tools.print(`its database ${from} is named ${to} here`);
    if (left.length > 0)
      tools.print(
        `that server also has ${someOf(left, 10)}. To copy such a database too, add it to services.${name}.settings.databases.`,
      );
  },
};
