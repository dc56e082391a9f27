// A backup is the output of mariadb-dump for every database but the server's own, followed by the project's accounts.
import { appendFileSync } from "node:fs";
import { failure } from "../../model/errors.js";
import { endsOf, RESTORE_FAILED, type BackupFormat } from "../common/backups.js";
import { accountStatements, asRoot, clientFlags, quoteText, QUOTING_MODE, type MysqlSettings } from "./accounts.js";
import type { Instance, OpTools, Tools } from "../preset.js";
import { quoteName } from "../protocols/mysql.js";
import type { Query } from "../protocols/postgres.js";
import { loginFor } from "../urls.js";

type Mysql = Instance<MysqlSettings>;

const LAST_LINE = "-- nixfied backup of MySQL, format 1, complete\n";
const SERVER_DATABASES = /^(mysql|sys|information_schema|performance_schema|#mysql50#.*)$/i;
const SERVER_ACCOUNTS = /^(root|mysql|healthcheck|PUBLIC|(mysql|mariadb)\..*|)$/;
export const DUMP_FLAGS = [
  "--single-transaction",
  "--routines",
  "--events",
  "--triggers",
  "--hex-blob",
  "--no-tablespaces",
];
export const LARGEST_PACKET = "1G";

const firstColumn = (rows: Record<string, unknown>[]): string[] => rows.map((row) => String(Object.values(row)[0]));

export async function ownDatabases(query: Query): Promise<string[]> {
  return firstColumn(await query("show databases")).filter((name) => !SERVER_DATABASES.test(name));
}

/** Returns the SQL that recreates the accounts and roles, except root and the declared user, which the slot manages. */
async function savedAccounts(query: Query, declared: string): Promise<string[]> {
  // Oracle's server would otherwise print the hashes of passwords as raw bytes. MariaDB does not know this setting.
  await query("set session print_identified_with_as_hex = on").catch(() => undefined);
  await query("set session sql_mode = ''");
  const [creations, grants]: [string[], string[]] = [[], []];
  for (const row of await query("select * from mysql.user")) {
    const user = String(row.User);
    const isRole = String(row.is_role) === "Y";
    if (user === declared || SERVER_ACCOUNTS.test(user)) continue;
    const account = isRole ? quoteName(user) : `${quoteText(user)}@${quoteText(String(row.Host))}`;
    const [creation = ""] = isRole
      ? [`CREATE ROLE ${account}`]
      : firstColumn(await query(`show create user ${account}`));
    creations.push(creation.replace(/^CREATE \w+/, "$& IF NOT EXISTS"));
    grants.push(...firstColumn(await query(`show grants for ${account}`)));
  }
  return [...creations, ...grants];
}

async function save(instance: Mysql, tools: Tools, file: string): Promise<void> {
  const { user, database } = loginFor(instance, instance.settings);
  const [databases, accounts] = instance.isExternal
    ? [[database], []]
    : await asRoot(instance, tools.connect, async (query) => {
        return [await ownDatabases(query), await savedAccounts(query, user)] as const;
      });
  const flags = [...DUMP_FLAGS, "--default-character-set=utf8mb4", `--max-allowed-packet=${LARGEST_PACKET}`];
  const argv = [
    tools.program("mariadb-dump", "mysqldump"),
    ...clientFlags(instance),
    ...flags,
    // Oracle's dump would otherwise hold the server's transaction ids, which another server refuses.
    "--loose-set-gtid-purged=OFF",
    `--result-file=${file}`,
  ];
  if (databases.length > 0) await tools.run({ argv: [...argv, "--databases", "--", ...databases] });
  const statements = [QUOTING_MODE, ...accounts];
  appendFileSync(file, `${statements.map((statement) => `${statement};\n`).join("")}${LAST_LINE}`);
}

async function load(empty: Mysql, tools: Tools, file: string): Promise<void> {
  await asRoot(empty, tools.connect, async (query) => {
    // Starting the server created the declared database. Drop it, so that it gets the backup's character set.
    for (const name of await ownDatabases(query)) await query(`drop database ${quoteName(name)}`);
    const [host = ""] = firstColumn(await query("select substring_index(current_user(), '@', -1)"));
    const client = [tools.program("mariadb", "mysql"), ...clientFlags(empty), `--max-allowed-packet=${LARGEST_PACKET}`];
    await tools.run({ argv: ["bash", "--norc", "-c", 'exec "$@" <"$0"', file, ...client, "--binary-mode"] });
    // The backup may be from a slot in which the declared user was an ordinary account with another password.
    for (const statement of accountStatements(empty, host)) await query(statement);
  });
}

async function restore({ name, settings }: Mysql, tools: OpTools, file: string): Promise<void> {
  if (!endsOf(file).tail.endsWith(LAST_LINE)) {
    throw failure(
      RESTORE_FAILED,
      `${file} is not a whole backup made by \`backup\`. To load another dump, pipe it into: nixfied svc ${name} shell`,
    );
  }
  const options = { ...settings.options, "max-allowed-packet": LARGEST_PACKET };
  await tools.replaceData<MysqlSettings>({ setup: null, options }, (empty, itsTools) => load(empty, itsTools, file));
}

export const mysqlBackups: BackupFormat<MysqlSettings> = { extension: ".sql", save, restore };
