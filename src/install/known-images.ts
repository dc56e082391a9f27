import type { PresetName } from "../define-project.js";

export interface KnownImage {
  preset: PresetName;
  /** The port of the main endpoint inside the container. */
  port: number;
  /** For each setting, the variables that may give its value, in order of precedence. */
  settings?: Record<string, string[]>;
  /** True if the preset cannot run this image, because its entry point or folders differ from the official one's. */
  isForeign?: boolean;
  /** What the image has that a plain installed server lacks. */
  extra?: string;
  /** The extension in nixpkgs that gives a server the `extra`. */
  nixExtension?: string;
  /** True if its tags count the versions of another product than the preset's. */
  isOtherProduct?: boolean;
}

const postgres: KnownImage = {
  preset: "postgres",
  port: 5432,
  settings: {
    user: ["POSTGRES_USER", "POSTGRESQL_USERNAME"],
    // The image names the database after the user, unless told otherwise.
    database: ["POSTGRES_DB", "POSTGRESQL_DATABASE", "POSTGRES_USER"],
  },
};
const redis: KnownImage = { preset: "redis", port: 6379 };
const mariadb: KnownImage = {
  preset: "mysql",
  port: 3306,
  settings: { database: ["MARIADB_DATABASE", "MYSQL_DATABASE"] },
};
const minio: KnownImage = { preset: "minio", port: 9000, settings: { user: ["MINIO_ROOT_USER", "MINIO_ACCESS_KEY"] } };
const isForeign = true;

const IMAGES = new Map<string, KnownImage>(
  Object.entries({
    postgres,
    "postgis/postgis": { ...postgres, extra: "PostGIS", nixExtension: "postgis" },
    "pgvector/pgvector": { ...postgres, extra: "pgvector", nixExtension: "pgvector" },
    "ankane/pgvector": { ...postgres, extra: "pgvector", nixExtension: "pgvector" },
    "timescale/timescaledb": { ...postgres, extra: "TimescaleDB" },
    "bitnami/postgresql": { ...postgres, isForeign },
    redis,
    "valkey/valkey": { ...redis, isForeign },
    "bitnami/redis": { ...redis, isForeign },
    "redis/redis-stack": { ...redis, isForeign, extra: "Redis Stack's modules" },
    "redis/redis-stack-server": { ...redis, isForeign, extra: "Redis Stack's modules" },
    mariadb,
    mysql: { ...mariadb, extra: "Oracle's MySQL, not MariaDB", isOtherProduct: true },
    "bitnami/mariadb": { ...mariadb, isForeign },
    // This one is gone from its registry.
    "minio/minio": { ...minio, isForeign },
    "bitnami/minio": { ...minio, isForeign },
    nginx: { preset: "nginx", port: 80 },
    "axllent/mailpit": { preset: "mailpit", port: 1025 },
    "mailhog/mailhog": { preset: "mailpit", port: 1025, isForeign, isOtherProduct: true, extra: "MailHog's own API" },
    mongo: { preset: "mongodb", port: 27017, settings: { user: ["MONGO_INITDB_ROOT_USERNAME"] } },
    "mongodb/mongodb-community-server": { preset: "mongodb", port: 27017 },
    "opensearchproject/opensearch": { preset: "opensearch", port: 9200 },
    "getmeili/meilisearch": { preset: "meilisearch", port: 7700 },
    memcached: { preset: "memcached", port: 11211 },
    rabbitmq: { preset: "rabbitmq", port: 5672, settings: { user: ["RABBITMQ_DEFAULT_USER"] } },
    nats: { preset: "nats", port: 4222 },
    clickhouse: { preset: "clickhouse", port: 8123 },
    "clickhouse/clickhouse-server": { preset: "clickhouse", port: 8123 },
    "chrislusf/seaweedfs": { preset: "seaweedfs", port: 8333 },
    "coreos/etcd": { preset: "etcd", port: 2379 },
    "bitnami/etcd": { preset: "etcd", port: 2379, isForeign },
    "temporalio/temporal": { preset: "temporal", port: 7233 },
    "temporalio/auto-setup": { preset: "temporal", port: 7233, isForeign, isOtherProduct: true },
    "eclipse-mosquitto": { preset: "mosquitto", port: 1883 },
  }),
);

/** The server's version in an image's tag, such as 16.4 in `postgres:16.4-alpine` and 16 in `pgvector:0.8.0-pg16`. */
export function versionOf(image: string): string | undefined {
  const tag = /:([^/:]*)$/.exec(image.split("@")[0] as string)?.[1] ?? "";
  return (/\bpg(\d+)/.exec(tag) ?? /^(\d+(?:\.\d+)*)/.exec(tag))?.[1];
}

/** Looks an image up by its name, ignoring its registry, tag and digest. */
export function knownImage(image: string): KnownImage | undefined {
  const [first = "", ...others] = (image.split("@")[0] as string).replace(/:[^/:]*$/, "").split("/");
  const hasRegistry = others.length > 0 && /[.:]|^localhost$/.test(first);
  return IMAGES.get((hasRegistry ? others : [first, ...others]).join("/").replace(/^(docker\/)?library\//, ""));
}
