import { basename, join } from "node:path";
import { backupOps } from "../common/backups.js";
import { accountStatements, asRoot, clientFlags, type MysqlSettings } from "./accounts.js";
import { mysqlBackups } from "./backup.js";
import { mysqlCloning } from "./clone.js";
import { commonFlags, isMariadb, prepareData } from "./data.js";
import { ownsPortKey, passwordSetting, passwordVariables } from "../common/password.js";
import type { Connect, Instance, Preset } from "../preset.js";
import { quoteName } from "../protocols/mysql.js";
import { loginFor, urlFor } from "../urls.js";

type Mysql = Instance<MysqlSettings>;

const RESERVED_OPTIONS = /^(port|bind.address|datadir|socket|pid.file|init.file|user|skip.(grant.tables|networking))$/i;
const USUAL_MAX_CONNECTIONS = 151;
const MARKER_TABLE = "create table if not exists mysql.nixfied_markers (marker varchar(200) primary key)";

const login = ({ settings }: Mysql): { user: string; database: string } => ({
  user: settings.user,
  database: settings.database,
});

function serverOptions({ settings, throwaway }: Mysql): string[] {
  const options = { ...(throwaway && { "innodb-flush-log-at-trx-commit": 0 }), ...settings.options };
  return Object.entries(options).map(([name, value]) => `--${name}=${value}`);
}

/** Opens the second port, and raises that port's own connection limit from its default of one. */
function secondPortOptions({ secondPort, settings }: Mysql): string[] {
  const limit = settings.options.max_connections ?? settings.options["max-connections"] ?? USUAL_MAX_CONNECTIONS;
  return [`--extra-port=${secondPort}`, `--extra-max-connections=${limit}`];
}

/** Sets up the accounts in a container, where clients may connect from any address. */
async function setAccounts(instance: Mysql, connect: Connect, rootPassword: string): Promise<void> {
  await asRoot({ ...instance, password: rootPassword }, connect, async (query) => {
    for (const statement of accountStatements(instance, "%")) await query(statement);
  });
}

export const mysql: Preset<MysqlSettings> = {
  summary: "MySQL or MariaDB",
  endpoints: { sql: 3306 },
  takesSecondPort: isMariadb,
  usualSockets: (port) =>
    port === 3306 ? ["/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock", "/tmp/mysql.sock"] : [],
  // Debian's my.cnf names the usual file, which wins over the variable. A my.cnf in MYSQL_HOME is read after that one.
  socketClients: (socket, folder) => ({
    variables: { MYSQL_UNIX_PORT: socket, MYSQL_HOME: folder },
    files: { "my.cnf": `[client]\nsocket=${socket}\n` },
  }),
  settings: (z) => {
    const name = z.string().regex(/^[^\0\r\n]{0,63}[^\0\s]$/, "must be 1 to 64 characters on one line");
    const option = z
      .string()
      .regex(/^[A-Za-z][\w-]*$/, "must be the name of a server option")
      .refine((key) => !RESERVED_OPTIONS.test(key), "is set by the slot and cannot be changed");
    return z.strictObject({
      user: z
        .string()
        .regex(/^[^\0\r\n]{1,32}$/, "must be 1 to 32 characters on one line")
        .default("root")
        .describe("The user in DATABASE_URL. It has every right, and root has the same password."),
      password: passwordSetting(z),
      database: name.default("app").describe("The database in DATABASE_URL."),
      databases: z.array(name).default([]).describe("More databases to create."),
      options: z
        .record(option, z.union([z.string(), z.int(), z.boolean()], "must be text, an integer or a boolean"))
        .default({})
        .describe("Server options, as in my.cnf."),
      setup: z.string().min(1).nullable().default(null).describe("A bash command, run once on fresh data."),
    });
  },
  server: {
    names: ["mariadbd", "mysqld"],
    folders: [
      "/usr/libexec",
      ...["/opt/homebrew", "/usr/local"].flatMap((brew) => [`${brew}/opt/mariadb@*/bin`, `${brew}/opt/mysql@*/bin`]),
      "/usr/local/mysql/bin",
    ],
    conda: () => ["mysql"],
    versionText: (program, print) => print(basename(program), "--no-defaults", "--version"),
    imageVariables: /^(MYSQL|MARIADB)_/,
    install: "apt-get install mariadb-server (Debian, Ubuntu) or brew install mariadb (macOS)",
    nixPackage: "mariadb",
    nixVersions: { "8.4": "mysql84", "10.11": "mariadb_1011", "11.4": "mariadb_114", "11.8": "mariadb_118" },
  },
  authenticated: true,
  probes: () => ({ health: [{ kind: "mysql" }] }),
  url: (instance) => urlFor("mysql", instance, login(instance)),
  exports(instance) {
    const { host, port, user, password, database } = loginFor(instance, login(instance));
    return {
      DATABASE_URL: mysql.url(instance),
      MYSQL_HOST: host,
      MYSQL_TCP_PORT: String(port),
      MYSQL_USER: user,
      MYSQL_DATABASE: database,
      ...(ownsPortKey(instance, "mysql") && { MYSQL_PORT: String(port) }),
      ...passwordVariables(instance, password, "MYSQL_PWD", "MYSQL_PASSWORD"),
      ...(!instance.isExternal && { MYSQL_ROOT_PASSWORD: password }),
    };
  },
  async launch(instance, tools) {
    const server = tools.program(...mysql.server.names);
    await prepareData(instance, tools, server);
    // The server runs this file before it takes any connection.
    const statements = accountStatements(instance, "127.0.0.1").map((statement) => `${statement};\n`);
    const accounts = tools.writePrivate(join(instance.dir, "accounts.sql"), statements.join(""));
    const fixed = [
      `--datadir=${instance.dataDir}`,
      "--bind-address=127.0.0.1",
      `--port=${instance.port}`,
      "--skip-name-resolve",
      // Relative to the data, because a socket's whole path must fit in 107 bytes.
      "--socket=mysql.sock",
      `--init-file=${accounts}`,
    ];
    const usual = ["--character-set-server=utf8mb4", ...commonFlags(server)];
    if (instance.secondPort !== undefined) fixed.push(...secondPortOptions(instance));
    return { argv: [server, "--no-defaults", ...usual, ...serverOptions(instance), ...fixed] };
  },
  container: (instance) => ({
    ports: { sql: 3306 },
    env: {
      MYSQL_ROOT_PASSWORD: instance.password,
      MYSQL_ALLOW_EMPTY_PASSWORD: instance.password === "" ? "yes" : "",
      // Without this, Oracle's own images let root in only from inside the container.
      MYSQL_ROOT_HOST: "%",
    },
    command: serverOptions(instance),
    dataPath: "/var/lib/mysql",
  }),
  changeLogin: (instance, connect, earlier) => setAccounts(instance, connect, earlier.password),
  async setUp(instance, tools, firstStart) {
    const { database, databases, setup } = instance.settings;
    await asRoot(instance, tools.connect, async (query) => {
      for (const name of [database, ...databases]) await query(`create database if not exists ${quoteName(name)}`);
    });
    if (firstStart && setup !== null) await tools.bash(setup);
  },
  beforeCrash: (instance, connect) =>
    asRoot(instance, connect, async (query) => {
      // MariaDB ignores the second statement while this setting is 0.
      await query("set global innodb_flush_log_at_trx_commit = 1");
      await query("flush engine logs");
    }),
  // Markers go in the server's own `mysql` database, out of the project's way.
  holdsData: true,
  markers: {
    store: (instance, connect, marker) =>
      asRoot(instance, connect, async (query) => {
        await query(MARKER_TABLE);
        await query("insert into mysql.nixfied_markers values (?)", [marker]);
      }),
    list: (instance, connect) =>
      asRoot(instance, connect, async (query) => {
        await query(MARKER_TABLE);
        return (await query("select marker from mysql.nixfied_markers")).map((row) => String(row.marker));
      }),
  },
  clone: mysqlCloning,
  ops: {
    shell: {
      summary: "Open the server's client on the database",
      requires: "running",
      run(instance, tools, args) {
        const flags = [...clientFlags(instance), `--database=${loginFor(instance, login(instance)).database}`];
        return tools.attach({ argv: [tools.program("mariadb", "mysql"), ...flags, ...args] });
      },
    },
    ...backupOps(mysqlBackups),
  },
};
