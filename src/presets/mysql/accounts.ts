import type { Connect, Instance } from "../preset.js";
import { withMysql } from "../protocols/mysql.js";
import type { Query } from "../protocols/postgres.js";
import { loginFor } from "../urls.js";

export interface MysqlSettings {
  user: string;
  password: string | null;
  database: string;
  databases: string[];
  options: Record<string, string | number | boolean>;
  setup: string | null;
}

type Mysql = Instance<MysqlSettings>;

/** Sets the character set and the mode that `quoteText` relies on. */
export const QUOTING_MODE = "set names utf8mb4, session sql_mode = ''";

export const quoteText = (text: string): string => `'${text.replace(/['\\]/g, "$&$&")}'`;

export const asRoot = <Result>(
  instance: Mysql,
  connect: Connect,
  work: (query: Query) => Promise<Result>,
): Promise<Result> => withMysql(connect, instance, { user: "root", database: "" }, work);

/** The SQL that gives root and the declared user the password and all rights. */
export function accountStatements({ password, settings }: Mysql, host: string): string[] {
  const accounts = [...new Set([settings.user, "root"])].map((user) => `${quoteText(user)}@${quoteText(host)}`);
  return [
    QUOTING_MODE,
    ...accounts.flatMap((account) => [
      `create user if not exists ${account} identified by ${quoteText(password)}`,
      `grant all on *.* to ${account} with grant option`,
      `alter user ${account} identified by ${quoteText(password)}`,
    ]),
  ];
}

/** The first flags of a client program. It gets the password from its variables. */
export function clientFlags(instance: Mysql): string[] {
  const { host, port, user } = loginFor(instance, instance.settings);
  return ["--no-defaults", "--protocol=tcp", `--host=${host}`, `--port=${port}`, `--user=${user}`];
}
