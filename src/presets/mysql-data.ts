import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { preconditionError } from "../model/errors.js";
import { upgradeAdvice } from "./backups.js";
import type { Instance, Tools } from "./preset.js";

/** Shrinks the redo log, whose default 96 MB would have to be written for every fresh copy of the data. */
export const SMALL_FILES = ["--innodb-log-file-size=8M"];

export const asThisUser = (): string[] => (process.getuid?.() === 0 ? ["--user=root"] : []);

const seriesIn = (text: string): string | undefined => /(\d+\.\d+)\.\d+-MariaDB/.exec(text)?.[1];

async function checkSeries({ name, dataDir }: Instance<unknown>, tools: Tools, server: string): Promise<void> {
  const file = ["mariadb_upgrade_info", "mysql_upgrade_info"].map((base) => join(dataDir, base)).find(existsSync);
  const stored = file && seriesIn(readFileSync(file, "utf8"));
  const running = seriesIn(await tools.run({ argv: [server, "--no-defaults", "--version"] }));
  if (stored === undefined || stored === running) return;
  throw preconditionError(
    `service "${name}": its data in ${dataDir} is from MariaDB ${stored}, but this source is MariaDB ${running}. The data is untouched.`,
    ...upgradeAdvice(name, `MariaDB ${stored}`),
  );
}

export async function prepareData(instance: Instance<unknown>, tools: Tools, server: string): Promise<void> {
  if (existsSync(instance.dataDir)) return checkSeries(instance, tools, server);
  const { size, mtimeMs } = statSync(server);
  await tools.fromTemplate([realpathSync(server), size, mtimeMs], instance.dataDir, async (folder) => {
    await tools.serverFolder(folder);
    // The installer is a shell script that splits paths at spaces, so give it a relative path that has none.
    const flags = ["--no-defaults", `--datadir=./${basename(folder)}`, "--skip-test-db", "--skip-name-resolve"];
    const argv = [tools.program("mariadb-install-db"), ...flags, ...SMALL_FILES, ...asThisUser()];
    await tools.run({ argv }, { cwd: join(folder, "..") });
  });
}
