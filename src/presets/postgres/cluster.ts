import { join } from "node:path";

import { existsSync, readdirSync, readFileSync, realpathSync, rmSync, statSync } from "node:fs";
import { messageOf, preconditionError } from "../../model/errors.js";
import type { Instance, Tools } from "../preset.js";
import { quoteIdentifier } from "../protocols/postgres.js";

import { upgradeAdvice } from "../common/backups.js";
import { prepareLogin } from "../protocols/postgres.js";

type Postgres = Instance<PostgresSettings>;

/** Minimal settings for the server that prepares new data, so that it starts sooner. */
const FOR_NEW_DATA = ["fsync=off", "shared_buffers=1MB", "max_connections=1", "max_locks_per_transaction=10"];

const quoteText = (text: string): string => `E'${text.replace(/['\\]/g, "$&$&")}'`;

const passwordStatements = ({ settings, secret }: Postgres): string[] => [
  "set password_encryption = 'scram-sha-256'",
  `alter role ${quoteIdentifier(settings.user)} superuser login password ${quoteText(secret)}`,
];

/**
 * The SQL that makes the declared user a superuser with the slot's password. An earlier user stays, with what it owns.
 */
export function loginStatements(instance: Postgres): string[] {
  const { user } = instance.settings;
  const exists = `exists (select from pg_roles where rolname = ${quoteText(user)})`;
  const create = `begin if not ${exists} then create role ${quoteIdentifier(user)}; end if; end`;
  return [`do ${quoteText(create)}`, ...passwordStatements(instance)];
}

/** Runs statements without opening a port, so that nobody can connect before the password is set. */
async function runOffline(
  tools: Tools,
  server: string,
  dataDir: string,
  statements: string[],
  settings = FOR_NEW_DATA,
): Promise<void> {
  const options = [...settings, "exit_on_error=on", "log_min_error_statement=panic"];
  const argv = [server, "--single", "-D", dataDir, ...options.flatMap((option) => ["-c", option]), "postgres"];
  await tools.run({ argv }, { input: statements.map((line) => `${line}\n`).join(""), asServer: true });
}

async function createCluster(instance: Postgres, tools: Tools, server: string): Promise<void> {
  const { settings, dataDir } = instance;
  const { size, mtimeMs } = statSync(server);
  const databases = [...new Set([settings.database, ...settings.databases])].filter((name) => name !== "postgres");
  const locale = settings.locale
    ? [`--locale=${settings.locale}`]
    : ["--locale=C", `--lc-ctype=${tools.unicodeLocale()}`];
  await tools.fromTemplate(
    [realpathSync(server), size, mtimeMs, settings.user, databases, locale],
    dataDir,
    async (folder) => {
      await tools.serverFolder(folder);
      const flags = ["--auth=trust", "--encoding=UTF8", ...locale, "--no-sync", "--wal-segsize=1"];
      const argv = [tools.program("initdb"), "-D", folder, "-U", settings.user, ...flags];
      await tools.run({ argv }, { asServer: true }).catch((error: unknown) => {
        if (!messageOf(error).includes("invalid locale")) throw error;
        throw preconditionError(
          `service "${instance.name}": this machine has no locale ${settings.locale}. Choose one from \`locale -a\`, or make it with locale-gen.`,
        );
      });
      const rules = ["all", "replication"].map((database) => `host ${database} all 127.0.0.1/32 scram-sha-256\n`);
      tools.writePrivate(join(folder, "pg_hba.conf"), rules.join(""));
      const creations = databases.map((name) => `create database ${quoteIdentifier(name)}`);
      await runOffline(tools, server, folder, creations);
      // Delete the free-space and visibility maps. They are a quarter of the files, and the server rebuilds them on
      // demand.
      for (const file of readdirSync(join(folder, "base"), { recursive: true, encoding: "utf8" })) {
        if (/_(fsm|vm)$/.test(file)) rmSync(join(folder, "base", file));
      }
    },
  );
  await tools.serverFolder(dataDir);
  await Promise.all([runOffline(tools, server, dataDir, passwordStatements(instance)), prepareLogin()]);
}

async function checkMajorVersion({ name, dataDir }: Postgres, tools: Tools, server: string): Promise<void> {
  const stored = readFileSync(join(dataDir, "PG_VERSION"), "utf8").trim();
  const running = /\(PostgreSQL\) (\d+)/.exec(await tools.run({ argv: [server, "--version"] }))?.[1];
  if (stored === running) return;
  throw preconditionError(
    `service "${name}": its data in ${dataDir} is from PostgreSQL ${stored}, but this source is PostgreSQL ${running}. The data is untouched.`,
    ...upgradeAdvice(name, `PostgreSQL ${stored}`),
  );
}

/**
 * Removes a lock file left by a crash: its pid may have been reused, and PostgreSQL would then refuse to start. A live
 * server works in its data folder, so a process that works elsewhere proves the lock stale.
 */
function clearStaleLock({ name, dataDir }: Postgres, tools: Tools): void {
  const lock = join(dataDir, "postmaster.pid");
  if (!existsSync(lock)) return;
  const pid = Math.abs(parseInt(readFileSync(lock, "utf8"), 10));
  if (tools.worksIn(pid, dataDir)) {
    throw preconditionError(`service "${name}": process ${pid} is using its data in ${dataDir}. Stop it first.`);
  }
  rmSync(lock);
}

export async function prepareCluster(instance: Postgres, tools: Tools, server: string): Promise<void> {
  if (!existsSync(instance.dataDir)) return createCluster(instance, tools, server);
  await checkMajorVersion(instance, tools, server);
  clearStaleLock(instance, tools);
  await tools.serverFolder(instance.dataDir);
  if (!instance.needsLogin) return;
  const quick = ["shared_buffers=1MB", ...(instance.throwaway ? ["fsync=off"] : [])];
  // Crash recovery may need the declared options, such as those for prepared transactions.
  const declared = Object.entries(instance.settings.options).map(([name, value]) => `${name}=${value}`);
  await runOffline(tools, server, instance.dataDir, loginStatements(instance), [...quick, ...declared]);
}

export interface PostgresSettings {
  user: string;
  password: string | null;
  database: string;
  databases: string[];
  extensions: string[];
  locale: string | null;
  options: Record<string, string | number | boolean>;
  setup: string | null;
}
