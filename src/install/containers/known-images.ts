import type { PresetName } from "../../define-project.js";
import type { Container } from "./container.js";

/** A container image whose server a preset can stand in for. */
export interface KnownImage {
  preset: PresetName;
  /** True if the preset cannot run this image, because its entry point or folders differ from the official one's. */
  hasOtherLayout?: boolean;
  /** What the image adds to the plain server, such as "PostGIS", as it is named in a warning. */
  extra?: string;
  /** The package in nixpkgs and in conda-forge that gives a server the `extra`. */
  extension?: string;
  /** True if the image's tag is not a version of the preset's server, as with Valkey for Redis. */
  isOtherProduct?: boolean;
  /** True for MariaDB. It shares the `mysql` preset, whose conda-forge package is Oracle's MySQL. */
  isMariadb?: boolean;
}

const otherLayout = (preset: PresetName, more?: Partial<KnownImage>): KnownImage => ({
  preset,
  hasOtherLayout: true,
  ...more,
});
const lookalike = (preset: PresetName, extra?: string): KnownImage =>
  otherLayout(preset, { isOtherProduct: true, extra });
const pgvector: KnownImage = { preset: "postgres", extra: "pgvector", extension: "pgvector" };
const postgis: KnownImage = { preset: "postgres", extra: "PostGIS", extension: "postgis" };

const IMAGES = new Map<string, KnownImage>(
  Object.entries({
    postgres: { preset: "postgres" },
    "postgis/postgis": postgis,
    "imresamu/postgis": postgis,
    "pgvector/pgvector": pgvector,
    "ankane/pgvector": { ...pgvector, isOtherProduct: true },
    "pgautoupgrade/pgautoupgrade": { preset: "postgres" },
    "timescale/timescaledb": { preset: "postgres", extra: "TimescaleDB" },
    "timescale/timescaledb-ha": otherLayout("postgres", { extra: "TimescaleDB" }),
    "bitnami/postgresql": otherLayout("postgres"),
    "cimg/postgres": otherLayout("postgres"),
    redis: { preset: "redis" },
    "valkey/valkey": lookalike("redis"),
    "bitnami/valkey": lookalike("redis"),
    "bitnami/redis": otherLayout("redis"),
    "redis/redis-stack": lookalike("redis", "Redis Stack's modules"),
    "redis/redis-stack-server": lookalike("redis", "Redis Stack's modules"),
    mariadb: { preset: "mysql", isMariadb: true },
    "bitnami/mariadb": otherLayout("mysql", { isMariadb: true }),
    mysql: { preset: "mysql" },
    "mysql/mysql-server": { preset: "mysql" },
    "bitnami/mysql": otherLayout("mysql"),
    // `minio/minio` has been removed from its registry, so the preset must not try to pull it.
    "minio/minio": lookalike("minio"),
    nginx: { preset: "nginx" },
    "axllent/mailpit": { preset: "mailpit" },
    "mailhog/mailhog": lookalike("mailpit", "MailHog's own API"),
    mongo: { preset: "mongodb" },
    "mongodb/mongodb-community-server": { preset: "mongodb" },
    "bitnami/mongodb": otherLayout("mongodb"),
    "opensearchproject/opensearch": { preset: "opensearch" },
    "bitnami/opensearch": otherLayout("opensearch"),
    "getmeili/meilisearch": { preset: "meilisearch" },
    memcached: { preset: "memcached" },
    "bitnami/memcached": otherLayout("memcached"),
    rabbitmq: { preset: "rabbitmq" },
    "bitnami/rabbitmq": otherLayout("rabbitmq"),
    nats: { preset: "nats" },
    "bitnami/nats": otherLayout("nats"),
    clickhouse: { preset: "clickhouse" },
    "clickhouse/clickhouse-server": { preset: "clickhouse" },
    "yandex/clickhouse-server": { preset: "clickhouse" },
    "bitnami/clickhouse": otherLayout("clickhouse"),
    "chrislusf/seaweedfs": { preset: "seaweedfs" },
    "coreos/etcd": { preset: "etcd" },
    "etcd-development/etcd": { preset: "etcd" },
    "bitnami/etcd": otherLayout("etcd"),
    "temporalio/temporal": { preset: "temporal" },
    "temporalio/auto-setup": lookalike("temporal"),
    "eclipse-mosquitto": { preset: "mosquitto" },
    "foundry-rs/foundry": { preset: "anvil", isOtherProduct: true },
    "paradigmxyz/reth": { preset: "reth" },
    "a16z/helios": { preset: "helios" },
  }),
);

/** The server's version in an image's tag, such as 16.4 in `postgres:16.4-alpine` and 16 in `pgvector:0.8.0-pg16`. */
export function versionOf(image: string): string | undefined {
  const tag = /:([^/:]*)$/.exec(image.split("@")[0] as string)?.[1] ?? "";
  return (/\bpg(\d+)/.exec(tag) ?? /^v?(\d+(?:\.\d+)*)/.exec(tag))?.[1];
}

/** An image's name without its registry, tag and digest. */
export function imageName(image: string): string {
  const [first = "", ...others] = (image.split("@")[0] as string).replace(/:[^/:]*$/, "").split("/");
  const hasRegistry = others.length > 0 && /[.:]|^localhost$/.test(first);
  return (hasRegistry ? others : [first, ...others]).join("/").replace(/^(docker\/)?library\//, "");
}

export const knownImage = (image: string): KnownImage | undefined =>
  // MinIO's own image is gone, so projects use copies of it under many names.
  IMAGES.get(
    imageName(image)
      .replace(/^bitnamilegacy\//, "bitnami/")
      .replace(/^[\w-]+\/minio$/, "minio/minio"),
  );

/** The image name, environment variable and port that together show an image to be based on a server's official one. */
const DERIVED: [PresetName, RegExp, RegExp, number][] = [
  ["postgres", /postg|pgvect|citus|paradedb/, /^POSTGRES_(PASSWORD|HOST_AUTH_METHOD)$/, 5432],
  ["mysql", /mysql|mariadb|percona/, /^(MYSQL|MARIADB)_(ROOT_PASSWORD|ALLOW_EMPTY_\w+)$/, 3306],
];

/**
 * Recognises a PostgreSQL or MySQL image that `IMAGES` does not list. A container with a variable such as `DB_HOST` is
 * taken for a client of such a server, and gives undefined.
 */
export function derivedImage(image: string, { environment, ports }: Container): KnownImage | undefined {
  const names = [...environment.keys()];
  const [preset] =
    DERIVED.find(
      ([, name, variable, port]) =>
        name.test(imageName(image)) &&
        names.some((one) => variable.test(one)) &&
        ports.some(({ target }) => target === port),
    ) ?? [];
  if (preset === undefined || names.some((name) => /(?<!ROOT)_HOST$/.test(name))) return undefined;
  return { preset, isOtherProduct: true, extra: "additions of its own" };
}
