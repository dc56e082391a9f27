import type { PresetName } from "../../define-project.js";
import type { Container } from "./container.js";

export interface KnownImage {
  preset: PresetName;
  /** True if the preset cannot run this image, because its entry point or folders differ from the official one's. */
  isForeign?: boolean;
  /** What the image has that a plain installed server lacks. */
  extra?: string;
  /** The package in nixpkgs and in conda-forge that gives a server the `extra`. */
  extension?: string;
  /** True if its tags count the versions of another product than the preset's. */
  isOtherProduct?: boolean;
  /** True if the preset's package in conda-forge is another product. */
  isNotInConda?: boolean;
}

const foreign = (preset: PresetName, more?: Partial<KnownImage>): KnownImage => ({ preset, isForeign: true, ...more });
const lookalike = (preset: PresetName, extra?: string): KnownImage => foreign(preset, { isOtherProduct: true, extra });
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
    "timescale/timescaledb-ha": foreign("postgres", { extra: "TimescaleDB" }),
    "bitnami/postgresql": foreign("postgres"),
    "cimg/postgres": foreign("postgres"),
    redis: { preset: "redis" },
    "valkey/valkey": lookalike("redis"),
    "bitnami/valkey": lookalike("redis"),
    "bitnami/redis": foreign("redis"),
    "redis/redis-stack": lookalike("redis", "Redis Stack's modules"),
    "redis/redis-stack-server": lookalike("redis", "Redis Stack's modules"),
    mariadb: { preset: "mysql", isNotInConda: true },
    "bitnami/mariadb": foreign("mysql", { isNotInConda: true }),
    mysql: { preset: "mysql" },
    "mysql/mysql-server": { preset: "mysql" },
    "bitnami/mysql": foreign("mysql"),
    // This one is gone from its registry.
    "minio/minio": lookalike("minio"),
    "bitnami/minio": lookalike("minio"),
    "chainguard/minio": lookalike("minio"),
    nginx: { preset: "nginx" },
    "axllent/mailpit": { preset: "mailpit" },
    "mailhog/mailhog": lookalike("mailpit", "MailHog's own API"),
    mongo: { preset: "mongodb" },
    "mongodb/mongodb-community-server": { preset: "mongodb" },
    "bitnami/mongodb": foreign("mongodb"),
    "opensearchproject/opensearch": { preset: "opensearch" },
    "bitnami/opensearch": foreign("opensearch"),
    "getmeili/meilisearch": { preset: "meilisearch" },
    memcached: { preset: "memcached" },
    "bitnami/memcached": foreign("memcached"),
    rabbitmq: { preset: "rabbitmq" },
    "bitnami/rabbitmq": foreign("rabbitmq"),
    nats: { preset: "nats" },
    "bitnami/nats": foreign("nats"),
    clickhouse: { preset: "clickhouse" },
    "clickhouse/clickhouse-server": { preset: "clickhouse" },
    "yandex/clickhouse-server": { preset: "clickhouse" },
    "bitnami/clickhouse": foreign("clickhouse"),
    "chrislusf/seaweedfs": { preset: "seaweedfs" },
    "coreos/etcd": { preset: "etcd" },
    "etcd-development/etcd": { preset: "etcd" },
    "bitnami/etcd": foreign("etcd"),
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
  IMAGES.get(imageName(image).replace(/^bitnamilegacy\//, "bitnami/"));

/** The name, the variable and the port that mark an image as built on a server's official one. */
const DERIVED: [PresetName, RegExp, RegExp, number][] = [
  ["postgres", /postg|pgvect|citus|paradedb/, /^POSTGRES_(PASSWORD|HOST_AUTH_METHOD)$/, 5432],
  ["mysql", /mysql|mariadb|percona/, /^(MYSQL|MARIADB)_(ROOT_PASSWORD|ALLOW_EMPTY_\w+)$/, 3306],
];

/** Recognises a server's image that has no entry above. One that is told of a host is a client of such a server. */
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
