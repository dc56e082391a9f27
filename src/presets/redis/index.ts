import { join } from "node:path";
import { backupOps, upgradeAdvice } from "../common/backups.js";
import { passwordSetting, passwordVariables } from "../common/password.js";
import type { Instance, Preset } from "../preset.js";
import { askRedis } from "../protocols/redis.js";
import { redisBackups } from "./backup.js";
import { loginFor, urlFor } from "../urls.js";

export interface RedisSettings {
  password: string | null;
  options: Record<string, string | number | boolean | (string | number)[]>;
}

const RESERVED_OPTIONS = /^(port|bind|dir|requirepass|daemonize|unixsocket|logfile|pidfile|include|user|aclfile)$/i;
const MARKER_KEY = "nixfied:markers";
const LOGIN = { user: "default", database: "" };

function quote(value: string | number | boolean): string {
  const text = typeof value === "boolean" ? (value ? "yes" : "no") : String(value);
  return `"${text.replace(/["\\\x00-\x1f]/g, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`)}"`;
}

/** Generates redis.conf. Options go in a file because any user could read the password from arguments. */
function configuration(instance: Instance<RedisSettings>, layout: RedisSettings["options"]): string {
  const persistence = instance.throwaway ? { save: "" } : { appendonly: true };
  const options = { ...persistence, ...instance.settings.options, ...layout, requirepass: instance.password };
  return Object.entries(options)
    .map(([name, value]) => `${name} ${[value].flat().map(quote).join(" ")}\n`)
    .join("");
}

export const redis: Preset<RedisSettings> = {
  summary: "Redis",
  endpoints: { resp: 6379 },
  settings: (z) => {
    const name = z
      .string()
      .regex(/^[a-z][a-z0-9-]*$/i, "must be the name of a redis.conf directive")
      .refine((key) => !RESERVED_OPTIONS.test(key), "is set by the slot and cannot be changed");
    const word = z.union([z.string(), z.int()]);
    const value = z.union([word, z.boolean(), z.array(word)], "must be text, an integer, a boolean or a list");
    return z.strictObject({
      password: passwordSetting(z),
      options: z.record(name, value).default({}).describe("Directives of redis.conf. A list gives several arguments."),
    });
  },
  server: {
    names: ["redis-server", "valkey-server"],
    install: "apt-get install redis-server (Debian, Ubuntu) or brew install redis (macOS)",
    conda: () => ["redis-server"],
    nixPackage: "redis",
    imageVariables: /^REDIS_/,
  },
  authenticated: true,
  probes: () => ({ health: [{ kind: "redis" }] }),
  url: (instance) => urlFor("redis", instance, instance.password === "" ? undefined : LOGIN),
  exports: (instance) => {
    const { host, password } = loginFor(instance, LOGIN);
    // Leave REDISCLI_AUTH unset if there is no password: redis-cli would send the empty one, and be refused.
    const secrets = {
      ...passwordVariables(instance, password, "REDIS_PASSWORD"),
      ...(password && { REDISCLI_AUTH: password }),
    };
    return { REDIS_URL: redis.url(instance), REDIS_HOST: host, REDIS_PORT: String(instance.port), ...secrets };
  },
  async launch(instance, tools) {
    await tools.serverFolder(instance.dataDir);
    const text = configuration(instance, { bind: "127.0.0.1", port: instance.port, dir: instance.dataDir });
    return { argv: [tools.program(...redis.server.names), tools.writePrivate(join(instance.dir, "redis.conf"), text)] };
  },
  container: (instance) => ({
    ports: { resp: 6379 },
    files: {
      "/etc/nixfied-redis.conf": configuration(instance, { port: 6379, dir: "/data", "protected-mode": false }),
    },
    command: ["redis-server", "/etc/nixfied-redis.conf"],
    dataPath: "/data",
  }),
  // Setting any `save` rule makes Redis write a dump when it stops. A server with throwaway data loads only the dump.
  beforeCopy: async (instance, connect) =>
    void (await askRedis(connect, instance, ["CONFIG", "SET", "save", "3600 1"])),
  async beforeCrash(instance, connect) {
    // A project that has switched persistence off expects to lose its keys.
    const { save, appendonly } = instance.settings.options;
    if (instance.throwaway && save !== "" && ![false, "no"].includes(appendonly as string))
      await askRedis(connect, instance, ["SAVE"]);
  },
  adviseOnExit: ({ name }, log) =>
    /Can't handle RDB format version|Unknown RDB encoding type|Wrong signature trying to load/.test(log)
      ? upgradeAdvice(name, "the server that wrote it")
      : undefined,
  // Markers go in the last of the sixteen databases, out of the project's way.
  holdsData: true,
  markers: {
    store: async (instance, connect, marker) => {
      const script = "redis.pcall('select', 15) return redis.call('append', ARGV[1], ARGV[2])";
      await askRedis(connect, instance, ["EVAL", script, "0", MARKER_KEY, `${marker} `]);
    },
    list: async (instance, connect) => {
      const script = "redis.pcall('select', 15) return redis.call('get', ARGV[1])";
      return (await askRedis(connect, instance, ["EVAL", script, "0", MARKER_KEY])).split(" ").filter(Boolean);
    },
  },
  clone: {
    schemes: ["redis", "rediss", "valkey", "valkeys"],
    exampleUrl: (port) => `redis://localhost:${port}`,
    passwordVariable: "REDISCLI_AUTH",
    async copy(source, instance, tools, folder) {
      const file = join(folder, "keys.resp");
      const url = source.url.replace(/^valkey/, "redis");
      await redisBackups.save({ ...instance, ...source, url, isExternal: true }, tools, file);
      await redisBackups.restore(instance, tools, file);
    },
  },
  ops: {
    shell: {
      summary: "Open redis-cli on the server",
      requires: "running",
      run: (instance, tools, args) => {
        const client = tools.program("redis-cli", "valkey-cli");
        return tools.attach({ argv: [client, "-h", instance.host, "-p", String(instance.port), ...args] });
      },
    },
    ...backupOps<RedisSettings>(redisBackups),
  },
};
