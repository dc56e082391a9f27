import { chmodSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { failure, messageOf, preconditionError, usageError, UserError } from "../model/errors.js";
import { unknownName } from "../model/names.js";
import type { PostgresSettings } from "./postgres-cluster.js";
import type { Instance, PresetOp, Tools } from "./preset.js";
import { quoteIdentifier, withPostgres } from "./protocols/postgres.js";

type Postgres = Instance<PostgresSettings>;

const EXTENSION = ".sql";
const backupFolder = (instance: Postgres): string => join(instance.dir, "backups");
const backupFile = (instance: Postgres, name: string): string => join(backupFolder(instance), name + EXTENSION);

/** Lists the backups, oldest first. */
function backupNames(instance: Postgres): string[] {
  if (!existsSync(backupFolder(instance))) return [];
  const madeAt = (name: string): number => statSync(backupFile(instance, name)).mtimeMs;
  return readdirSync(backupFolder(instance))
    .filter((file) => file.endsWith(EXTENSION))
    .map((file) => file.slice(0, -EXTENSION.length))
    .sort((left, right) => madeAt(left) - madeAt(right));
}

function atMostOne(args: string[], usage: string): string | undefined {
  if (args.length > 1 || args[0]?.startsWith("-")) throw usageError(`usage: ${usage}`);
  return args[0];
}

async function backup(instance: Postgres, tools: Tools, args: string[]): Promise<number> {
  const name = atMostOne(args, "backup [<name>]") ?? new Date().toISOString().replace(/[-:.]/g, "");
  if (!/^\w[\w.-]*$/.test(name)) throw usageError(`a backup's name may hold only letters, digits, ".", "-" and "_"`);
  const file = backupFile(instance, name);
  if (existsSync(file)) throw preconditionError(`the backup "${name}" exists. Choose another name, or delete ${file}.`);
  const dump = tools.program("pg_dump");
  mkdirSync(backupFolder(instance), { recursive: true, mode: 0o700 });
  const partial = `${file}.${process.pid}.partial`;
  try {
    await tools.run({ argv: [dump, "--no-password", "--file", partial] });
    chmodSync(partial, 0o600);
    renameSync(partial, file);
  } catch (error) {
    const major = /server version: (\d+)/.exec(messageOf(error))?.[1];
    if (major === undefined) throw error;
    throw preconditionError(
      `${dump} is older than the server, PostgreSQL ${major}. Install its client programs: apt-get install postgresql-client-${major} (Debian, Ubuntu) or brew install postgresql@${major} (macOS).`,
    );
  } finally {
    rmSync(partial, { force: true });
  }
  tools.print(file);
  return 0;
}

function findBackup(instance: Postgres, wanted: string | undefined): string {
  const names = backupNames(instance);
  const name = wanted ?? names.at(-1);
  if (name === undefined) throw preconditionError(`no backup yet. Make one: nixfied svc ${instance.name} backup`);
  if (names.includes(name)) return backupFile(instance, name);
  if (existsSync(name)) return resolve(name);
  throw usageError(unknownName("backup", name, names));
}

/** psql accepts a dump that was cut off between statements, so look for pg_dump's closing line. */
async function checkWhole(file: string): Promise<void> {
  const handle = await (await import("node:fs/promises")).open(file);
  const { buffer } = await handle.read(Buffer.alloc(1024), 0, 1024, Math.max(0, (await handle.stat()).size - 1024));
  await handle.close();
  if (!buffer.includes("PostgreSQL database dump complete"))
    throw failure(`${file} is not a whole SQL dump of pg_dump`);
}

/** Restores into a new database and swaps the two in one transaction, so that a failure leaves the old data. */
async function restore(instance: Postgres, tools: Tools, args: string[]): Promise<number> {
  const file = findBackup(instance, atMostOne(args, "restore [<name> | <file>]"));
  const psql = tools.program("psql");
  const { user, database } = instance.settings;
  const [staging, retired] = [`nixfied_restoring_${process.pid}`, `nixfied_replaced_${process.pid}`];
  const maintenance = { user, database: database === "postgres" ? "template1" : "postgres" };
  await withPostgres(tools.connect, instance, maintenance, async (query) => {
    await query(`create database ${staging} template template0`);
    try {
      await checkWhole(file);
      const flags = ["--no-psqlrc", "--no-password", "--quiet", "--set=ON_ERROR_STOP=1", "--single-transaction"];
      await tools.run({ argv: [psql, ...flags, "--file", file], env: { PGDATABASE: staging } });
      await query("begin");
      await query("select pg_terminate_backend(pid) from pg_stat_activity where datname = $1", [database]);
      await query(`alter database ${quoteIdentifier(database)} rename to ${retired}`);
      await query(`alter database ${staging} rename to ${quoteIdentifier(database)}`);
      await query("commit");
    } catch (error) {
      await query("rollback");
      await query(`drop database ${staging}`);
      const cause = error instanceof UserError ? error.lines : [messageOf(error)];
      throw failure("the restore failed, and the old data is in place:", ...cause);
    }
    await query(`drop database ${retired}`);
  });
  return 0;
}

export const postgresOps: Record<string, PresetOp<PostgresSettings>> = {
  shell: {
    summary: "Open psql on the database",
    requires: "running",
    run: (_instance, tools, args) => tools.attach({ argv: [tools.program("psql"), ...args] }),
  },
  backup: { summary: "Save the database, and print the file: backup [<name>]", requires: "running", run: backup },
  restore: {
    summary: "Replace the database with a backup, by default the newest: restore [<name> | <file>]",
    requires: "running",
    writes: true,
    run: restore,
  },
  "list-backups": {
    summary: "List the backups, oldest first",
    requires: "nothing",
    run: async (instance, tools, args) => {
      if (args.length > 0) throw usageError("list-backups takes no arguments");
      for (const name of backupNames(instance)) tools.print(name);
      return 0;
    },
  },
};
