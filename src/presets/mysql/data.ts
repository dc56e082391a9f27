import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { preconditionError } from "../../model/errors.js";
import { upgradeAdvice } from "../common/backups.js";
import type { Instance, Tools } from "../preset.js";

/**
 * The files that record which server version made the data. MariaDB writes one of the first two; Oracle's MySQL writes
 * none, so Nixfied adds the third.
 */
const VERSION_FILES = ["mariadb_upgrade_info", "mysql_upgrade_info", "nixfied_version"];

/** MariaDB's `mysqld` is a link to its `mariadbd`. */
export const isMariadb = (server: string): boolean => basename(realpathSync(server)).includes("mariadbd");

/**
 * The flags for both initialising and running the server. A small redo log saves writing 100 MB for each fresh copy.
 */
export const commonFlags = (server: string): string[] => [
  ...(isMariadb(server)
    ? ["--innodb-log-file-size=8M"]
    : // The X protocol would open a port of its own. `loose` lets a release ignore a flag that it does not have.
      ["--loose-innodb-redo-log-capacity=8M", "--loose-mysqlx=OFF", "--secure-file-priv=NULL"]),
  ...(process.getuid?.() === 0 ? ["--user=root"] : []),
];

function seriesIn(text: string): string | undefined {
  const [, series, isMaria] = /(?:^|Ver )(\d+\.\d+)\.\d+(-MariaDB)?/.exec(text) ?? [];
  return series && `${isMaria ? "MariaDB" : "MySQL"} ${series}`;
}

const versionOf = (tools: Tools, server: string): Promise<string> =>
  tools.run({ argv: [server, "--no-defaults", "--version"] });

/**
 * Refuses data from another release series, because this server might upgrade it so that the old one cannot open it.
 */
async function checkSeries({ name, dataDir }: Instance<unknown>, tools: Tools, server: string): Promise<void> {
  const file = VERSION_FILES.map((base) => join(dataDir, base)).find(existsSync);
  const running = seriesIn(await versionOf(tools, server));
  const has = (base: string): boolean => existsSync(join(dataDir, base));
  const product = has("aria_log_control") ? "MariaDB" : has("mysql.ibd") ? "MySQL" : undefined;
  const stored = (file && seriesIn(readFileSync(file, "utf8"))) ?? product;
  if (stored === undefined || `${running} `.startsWith(`${stored} `)) return;
  throw preconditionError(
    `service "${name}": its data in ${dataDir} is from ${stored}, but this source is ${running}. The data is untouched.`,
    ...upgradeAdvice(name, stored),
  );
}

export async function prepareData(instance: Instance<unknown>, tools: Tools, server: string): Promise<void> {
  if (existsSync(instance.dataDir)) return checkSeries(instance, tools, server);
  const { size, mtimeMs } = statSync(server);
  await tools.fromTemplate([realpathSync(server), size, mtimeMs], instance.dataDir, async (folder) => {
    await tools.serverFolder(folder);
    if (!isMariadb(server)) {
      await tools.run({
        argv: [server, "--no-defaults", "--initialize-insecure", `--datadir=${folder}`, ...commonFlags(server)],
      });
      return void tools.writePrivate(join(folder, "nixfied_version"), await versionOf(tools, server));
    }
    // The installer is a shell script that splits paths at spaces, so give it a relative path that has none.
    const flags = ["--no-defaults", `--datadir=./${basename(folder)}`, "--skip-test-db", "--skip-name-resolve"];
    const argv = [tools.program("mariadb-install-db"), ...flags, ...commonFlags(server)];
    await tools.run({ argv }, { cwd: join(folder, "..") });
  });
}
