// node preset-client.mjs <preset> [value]: stores a value in a slot's server, or prints the stored one.
// Each client is one that users have, and knows only the variables that the preset exports.
import { execFileSync } from "node:child_process";
import { connect } from "node:net";

const [preset, value] = process.argv.slice(2);
const { env } = process;

const bash = (script) =>
  execFileSync("bash", ["--norc", "-euo", "pipefail", "-c", script, "client", value ?? ""], { encoding: "utf8" });
const CURL = "curl -sS --noproxy '*'";
const S3 = `${CURL} --aws-sigv4 "aws:amz:$AWS_REGION:s3" -u "$AWS_ACCESS_KEY_ID:$AWS_SECRET_ACCESS_KEY" -H x-amz-content-sha256:UNSIGNED-PAYLOAD`;
const MEILI = `${CURL} -H "authorization: Bearer $MEILI_MASTER_KEY" -H content-type:application/json`;
const MQTT = '-h "$MQTT_HOST" -p "$MQTT_PORT" ${MQTT_USER:+-u "$MQTT_USER" -P "$MQTT_PASSWORD"} -t spec';
const CLICKHOUSE =
  'clickhouse-client -h 127.0.0.1 --port "$CLICKHOUSE_NATIVE_PORT" -u "$CLICKHOUSE_USER" ${CLICKHOUSE_PASSWORD:+--password "$CLICKHOUSE_PASSWORD"} -n -q';
const MYSQL = 'mysql --no-defaults -h "$MYSQL_HOST" -u "$MYSQL_USER" "$MYSQL_DATABASE" -Ne';
const TABLE = "create table if not exists spec (v text)";

const shell = (put, get) => () => bash(value ? put : get);
const s3 = shell(`${S3} -fX PUT -d "$1" "$AWS_ENDPOINT_URL_S3/spec/key"`, `${S3} "$AWS_ENDPOINT_URL_S3/spec/key"`);

const clients = {
  postgres: shell(`psql -qc "${TABLE}; insert into spec values ('$1')"`, `psql -qAt -c "${TABLE}" -c "table spec"`),
  mysql: shell(`${MYSQL} "${TABLE}; insert into spec values ('$1')"`, `${MYSQL} "${TABLE}; select v from spec"`),
  redis: shell('redis-cli -p "$REDIS_PORT" set spec "$1"', 'redis-cli -p "$REDIS_PORT" get spec'),
  minio: s3,
  seaweedfs: s3,
  mailpit: shell(
    `printf 'Subject: %s\\r\\n\\r\\n' "$1" | ${CURL} "$SMTP_URL" --mail-from a@example.invalid --mail-rcpt b@example.invalid -T -`,
    `${CURL} -f "$MAILPIT_HTTP_URL/api/v1/messages"`,
  ),
  opensearch: shell(
    `${CURL} -fX PUT -H content-type:application/json -d "{\\"v\\": \\"$1\\"}" "$OPENSEARCH_URL/spec/_doc/1"`,
    `${CURL} "$OPENSEARCH_URL/spec/_doc/1"`,
  ),
  meilisearch: shell(
    `${MEILI} -fd "[{\\"id\\": \\"$1\\"}]" "$MEILI_URL/indexes/spec/documents"
     until ${MEILI} "$MEILI_URL/indexes/spec/documents" | grep "$1"; do sleep 0.05; done`,
    `${MEILI} "$MEILI_URL/indexes/spec/documents"`,
  ),
  clickhouse: shell(
    `${CLICKHOUSE} "drop table if exists spec; create table spec engine = Log as select '$1' as v"`,
    `${CLICKHOUSE} "create table if not exists spec (v String) engine = Log; select v from spec"`,
  ),
  etcd: shell('etcdctl put spec "$1"', "etcdctl get spec"),
  temporal: shell('temporal workflow start --task-queue spec --type spec --workflow-id "$1"', "temporal workflow list"),
  // A message of its own ends the wait, in case there is no retained one.
  mosquitto: shell(
    `mosquitto_pub ${MQTT} -q 1 -r -m "$1"`,
    `mosquitto_pub ${MQTT}/end -q 1 -r -m end; mosquitto_sub ${MQTT} -t spec/end -C 1`,
  ),
  async memcached() {
    const socket = connect(Number(env.MEMCACHED_PORT), env.MEMCACHED_HOST);
    const set = (text) => `set spec 0 0 ${Buffer.byteLength(text)}\r\n${text}\r\n`;
    const login = env.MEMCACHED_USER ? [set(`${env.MEMCACHED_USER} ${env.MEMCACHED_PASSWORD}`)] : [];
    let answer = "";
    for (const command of [...login, value ? set(value) : "get spec\r\n"]) {
      socket.write(command);
      answer = String(await new Promise((resolve) => socket.once("data", resolve)));
      if (answer.includes("ERROR")) throw new Error(answer);
    }
    socket.destroy();
    return answer;
  },
  async mongodb() {
    const client = new (await import("mongodb")).MongoClient(env.MONGODB_URI);
    const collection = client.db().collection("spec");
    const result = await (value ? collection.insertOne({ value }) : collection.find().toArray());
    await client.close();
    return JSON.stringify(result);
  },
  async rabbitmq() {
    const connection = await (await import("amqplib")).connect(env.AMQP_URL);
    const channel = await connection.createConfirmChannel();
    await channel.assertQueue("spec", { durable: true });
    if (value) await channel.purgeQueue("spec");
    if (value) channel.sendToQueue("spec", Buffer.from(value), { persistent: true });
    await channel.waitForConfirms();
    const message = await channel.get("spec");
    await connection.close();
    return String(message.content);
  },
  async nats() {
    const login = env.NATS_USER ? { user: env.NATS_USER, pass: env.NATS_PASSWORD } : {};
    const connection = await (await import("nats")).connect({ servers: new URL(env.NATS_URL).host, ...login });
    const store = await connection.jetstream().views.kv("spec");
    const result = value ? await store.put("spec", value) : (await store.get("spec"))?.string();
    await connection.close();
    return String(result);
  },
};

console.log(await clients[preset]());
