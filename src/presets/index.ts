import { anvil } from "./anvil.js";
import { clickhouse } from "./clickhouse.js";
import { etcd } from "./etcd.js";
import { helios } from "./helios.js";
import { mailpit } from "./mailpit.js";
import { meilisearch } from "./meilisearch.js";
import { memcached } from "./memcached.js";
import { minio } from "./minio.js";
import { mongodb } from "./mongodb.js";
import { mosquitto } from "./mosquitto.js";
import { mysql } from "./mysql/index.js";
import { nats } from "./nats.js";
import { nginx } from "./nginx/index.js";
import { opensearch } from "./opensearch/index.js";
import { postgres } from "./postgres/index.js";
import type { Preset } from "./preset.js";
import { rabbitmq } from "./rabbitmq/index.js";
import { redis } from "./redis/index.js";
import { reth } from "./reth.js";
import { seaweedfs } from "./seaweedfs.js";
import { temporal } from "./temporal.js";

export const presets = {
  anvil,
  clickhouse,
  etcd,
  helios,
  mailpit,
  meilisearch,
  memcached,
  minio,
  mongodb,
  mosquitto,
  mysql,
  nats,
  nginx,
  opensearch,
  postgres,
  rabbitmq,
  redis,
  reth,
  seaweedfs,
  temporal,
};

/** Whether a preset's server stores data, and so supports `prepare` and snapshots. */
export const holdsData = (preset: Preset | undefined): boolean => preset?.holdsData === true;

export function presetNamed(name: string | null): Preset | undefined {
  return name !== null && Object.hasOwn(presets, name) ? presets[name as keyof typeof presets] : undefined;
}
