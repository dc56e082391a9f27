import { basename } from "node:path";
import { addressVariables, loginVariables } from "./common/exports.js";
import { markerName, markersIn } from "./common/markers.js";
import { oneCommand } from "./common/one-command.js";
import { passwordSetting } from "./common/password.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { basicLogin, callRest } from "./protocols/rest.js";
import { loginFor, urlFor } from "./urls.js";

export interface ClickhouseSettings {
  user: string;
  password: string | null;
  database: string;
}

type Tree = { [element: string]: Tree | string | number };

/** The size of the mark cache, which old servers require to be set. It is only an upper limit. */
const MARK_CACHE_BYTES = 5 * 2 ** 30;

/** Renders a tree as XML. White space is escaped too, or the server would drop a password that is only white space. */
const xml = (tree: Tree): string =>
  Object.entries(tree)
    .map(([name, value]) => {
      const inner =
        typeof value === "object" ? xml(value) : String(value).replace(/[<>&\s]/g, (one) => `&#${one.codePointAt(0)};`);
      return `<${name}>${inner}</${name}>`;
    })
    .join("\n");

function query(instance: Instance<ClickhouseSettings>, connect: Connect, sql: string): Promise<string> {
  const { user, password } = loginFor(instance, instance.settings);
  return callRest(connect, instance, { path: "/", body: sql, headers: basicLogin(user, password) });
}

export const clickhouse: Preset<ClickhouseSettings> = {
  summary: "ClickHouse",
  endpoints: { http: 8123, native: 9040 },
  usualPorts: { native: 9000 },
  settings: (z) => {
    const name = z
      .string()
      .regex(/^[A-Za-z_][\w-]{0,62}$/, "must be a letter or _, then up to 62 letters, digits, - or _");
    return z.strictObject({
      user: name.default("default").describe("The user, who has every right."),
      password: passwordSetting(z),
      database: name.default("default").describe("The database in CLICKHOUSE_DB, which is created."),
    });
  },
  server: {
    names: ["clickhouse-server"],
    install: "apt-get install clickhouse-server (Debian, Ubuntu), or see https://clickhouse.com/docs/install",
    nixPackage: "clickhouse",
    // An old server has no --version.
    versionText: (_program, print) => print("clickhouse-server", "--version") + print("clickhouse-client", "--version"),
    imageVariables: /^CLICKHOUSE_/,
  },
  authenticated: true,
  probes: () => ({ health: [{ kind: "preset" }] }),
  check: (instance, connect) => query(instance, connect, "select 1").then(() => "select 1 answered"),
  url: (instance) => urlFor("http", instance, { user: instance.settings.user, database: "" }),
  exports: (instance) => ({
    CLICKHOUSE_URL: clickhouse.url(instance),
    ...addressVariables(instance, "CLICKHOUSE"),
    ...loginVariables(instance, "CLICKHOUSE"),
    CLICKHOUSE_USER: loginFor(instance, instance.settings).user,
    CLICKHOUSE_DB: instance.settings.database,
  }),
  ...oneCommand(
    { program: "clickhouse-server", entrypoint: "clickhouse-server" },
    ({ ports, password, settings }, place) => {
      const account = {
        password,
        networks: { ip: "::/0" },
        profile: "default",
        quota: "default",
        access_management: 1,
      };
      const users = {
        users: { default: account, [settings.user]: account },
        profiles: { default: "" },
        quotas: { default: "" },
      };
      const server = {
        listen_host: place.host,
        http_port: ports.http as number,
        tcp_port: ports.native as number,
        path: `${place.dataDir}/`,
        access_control_path: `${place.dataDir}/access/`,
        mark_cache_size: MARK_CACHE_BYTES,
        users_config: basename(place.file("users.xml", xml({ yandex: users }))),
        logger: { level: "warning", console: 1 },
        send_crash_reports: { enabled: "false" },
      };
      return {
        args: [`--config-file=${place.file("config.xml", xml({ yandex: server }))}`],
        env: { CLICKHOUSE_WATCHDOG_ENABLE: "0" },
      };
    },
  ),
  setUp: async (instance, { connect }) =>
    void (await query(instance, connect, `create database if not exists \`${instance.settings.database}\``)),
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await query(instance, connect, `create database \`${markerName(marker)}\``)),
    list: async (instance, connect) => markersIn(await query(instance, connect, "show databases")),
  },
};
