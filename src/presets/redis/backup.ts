// A backup is the commands that make every key again, as `redis-cli --pipe` reads them. Redis's own files would not do:
// an older Redis, or Valkey, cannot open those of a newer one.
import { createReadStream, promises } from "node:fs";
import { failure } from "../../model/errors.js";
import { endsOf, RESTORE_FAILED, type BackupFormat } from "../common/backups.js";
import type { Instance, OpTools } from "../preset.js";
import { accepted, withRedis, type Pipeline } from "../protocols/redis.js";
import { encodeCommand, readReplies, type Reply, type Word } from "../protocols/resp.js";

const LAST_COMMAND = encodeCommand(["ECHO", "nixfied backup of Redis, format 1, complete"]);
const KEYS_AT_ONCE = 500;
/** The most arguments to put in one command. It is even, so that no pair, such as a field and its value, is split. */
const WORDS_AT_ONCE = 1000;
/**
 * How long to pause writes. It is renewed with each request, and is short so that writes resume if a backup is killed.
 */
const PAUSE_MS = 3000;

function inGroups<Item>(items: Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}

const filling = (command: string, key: Buffer, words: Reply): Word[][] =>
  inGroups(words as Buffer[], WORDS_AT_ONCE).map((group) => [command, key, ...group]);

/** Turns a list of names and values into an object. */
const fieldsOf = <Fields>(reply: Reply): Fields =>
  Object.fromEntries(inGroups(reply as Reply[], 2).map(([name, value]) => [String(name), value])) as Fields;

function streamCommands(key: Buffer, info: Reply): Word[][] {
  type Stream = { entries: [Buffer, Buffer[]][]; groups: Reply[]; "last-generated-id": Buffer };
  type Group = { name: Buffer; "last-delivered-id": Buffer; pending: Buffer[][]; consumers: Reply[] };
  const stream = fieldsOf<Stream>(info);
  const groups = stream.groups.map(fieldsOf<Group>).flatMap(({ name, pending, consumers, ...group }): Word[][] => [
    ["XGROUP", "CREATE", key, name, group["last-delivered-id"]],
    ...consumers.map((consumer) => ["XGROUP", "CREATECONSUMER", key, name, fieldsOf<{ name: Buffer }>(consumer).name]),
    ...pending.map(([id = "", consumer = "", time = "", count = ""]) => {
      return ["XCLAIM", key, name, consumer, 0, id, "TIME", time, "RETRYCOUNT", count, "FORCE", "JUSTID"];
    }),
  ]);
  return [
    // An empty stream can only be created by creating a consumer group on it.
    ["XGROUP", "CREATE", key, "empty", 0, "MKSTREAM"],
    ["XGROUP", "DESTROY", key, "empty"],
    ...stream.entries.map(([id, fields]) => ["XADD", key, id, ...fields]),
    ["XSETID", key, stream["last-generated-id"]],
    ...groups,
  ];
}

interface KeyType {
  read(key: Buffer): Word[];
  write(key: Buffer, value: Reply): Word[][];
}

const TYPES: Record<string, KeyType> = {
  string: { read: (key) => ["GET", key], write: (key, value) => [["SET", key, value as Buffer]] },
  list: { read: (key) => ["LRANGE", key, 0, -1], write: (key, value) => filling("RPUSH", key, value) },
  set: { read: (key) => ["SMEMBERS", key], write: (key, value) => filling("SADD", key, value) },
  hash: { read: (key) => ["HGETALL", key], write: (key, value) => filling("HSET", key, value) },
  zset: {
    read: (key) => ["ZRANGE", key, 0, -1, "WITHSCORES"],
    write: (key, value) => filling("ZADD", key, (value as Buffer[]).toReversed()),
  },
  stream: { read: (key) => ["XINFO", "STREAM", key, "FULL", "COUNT", 0], write: streamCommands },
};

/** A module's type is saved in the server's own encoding, which only a server with that module can load. */
const OTHER_TYPE: KeyType = {
  read: (key) => ["DUMP", key],
  write: (key, value) => [["RESTORE", key, 0, value as Buffer]],
};

/** Since Redis 7.4, a hash's fields can expire individually. An older server rejects the command that reads this. */
async function fieldExpiries(send: Pipeline, hashes: [Buffer, Buffer[]][]): Promise<Word[][]> {
  const asked = hashes.flatMap(([key, pairs]) => {
    const fields = pairs.filter((_, at) => at % 2 === 0);
    return inGroups(fields, WORDS_AT_ONCE).map((group) => ({ key, group }));
  });
  const replies = await send(asked.map(({ key, group }) => ["HPEXPIRETIME", key, "FIELDS", group.length, ...group]));
  return asked.flatMap(({ key, group }, index) => {
    const times = Array.isArray(replies[index]) ? (replies[index] as Buffer[]) : [];
    return times.flatMap((time, at) =>
      Number(time) > 0 ? [["HPEXPIREAT", key, time, "FIELDS", 1, group[at] as Buffer]] : [],
    );
  });
}

async function commandsFor(send: Pipeline, keys: Buffer[]): Promise<Word[][]> {
  const facts = inGroups(
    accepted(
      await send(
        keys.flatMap((key) => [
          ["TYPE", key],
          ["PTTL", key],
        ]),
      ),
    ),
    2,
  ).map(([type, ttl], at) => ({ key: keys[at] as Buffer, type: TYPES[String(type)] ?? OTHER_TYPE, ttl: Number(ttl) }));
  const now = Date.now();
  const values = await send(facts.map(({ key, type }) => type.read(key)));
  const found = facts.flatMap((fact, at) => {
    const value = values[at] ?? null;
    const hasExpired = value === null || (value instanceof Error && /no such key/.test(value.message));
    return hasExpired ? [] : { ...fact, value: accepted([value])[0] as Reply };
  });
  const hashes = found
    .filter(({ type }) => type === TYPES.hash)
    .map(({ key, value }) => [key, value] as [Buffer, Buffer[]]);
  return [
    ...found.flatMap(({ key, type, value }) => type.write(key, value)),
    ...(await fieldExpiries(send, hashes)),
    ...found.flatMap(({ key, ttl }) => (ttl >= 0 ? [["PEXPIREAT", key, now + ttl]] : [])),
  ];
}

async function* allCommands(send: Pipeline): AsyncGenerator<Word[][]> {
  const [libraries, keyspace = null] = await send([
    ["FUNCTION", "LIST", "WITHCODE"],
    ["INFO", "keyspace"],
  ]);
  // Functions came with Redis 7.
  for (const library of Array.isArray(libraries) ? libraries : [])
    yield [["FUNCTION", "LOAD", fieldsOf<{ library_code: Buffer }>(library).library_code]];
  for (const [, database = ""] of String(accepted([keyspace])).matchAll(/^db(\d+):/gm)) {
    accepted(await send([["SELECT", database]]));
    yield [["SELECT", database]];
    // SCAN may give a key twice, which would double a list.
    const seen = new Set<string>();
    const isNew = (key: Buffer): boolean => seen.size < seen.add(key.toString("latin1")).size;
    let cursor: Word = "0";
    do {
      const [next, keys] = accepted(await send([["SCAN", cursor, "COUNT", KEYS_AT_ONCE]]))[0] as [Buffer, Buffer[]];
      cursor = String(next);
      yield await commandsFor(send, keys.filter(isNew));
    } while (cursor !== "0");
  }
}

async function save(instance: Instance<unknown>, tools: OpTools, file: string): Promise<void> {
  await withRedis(tools.connect, instance, async (send) => {
    // Writes wait while the keys are read, so that the backup is of one moment. Someone else's server is not paused.
    const pause = instance.isExternal ? [] : [["CLIENT", "PAUSE", PAUSE_MS, "WRITE"]];
    const sendPaused: Pipeline = async (commands) => (await send([...commands, ...pause])).slice(0, commands.length);
    async function* chunks(): AsyncGenerator<Buffer> {
      await send(pause);
      for await (const commands of allCommands(sendPaused)) yield Buffer.concat(commands.map(encodeCommand));
      yield LAST_COMMAND;
    }
    try {
      await promises.writeFile(file, chunks(), { mode: 0o600 });
    } finally {
      if (!instance.isExternal) await send([["CLIENT", "UNPAUSE"]]).catch(() => undefined);
    }
  });
}

async function restore(_instance: Instance<unknown>, tools: OpTools, file: string): Promise<void> {
  if (!endsOf(file).tail.endsWith(LAST_COMMAND.toString("latin1")))
    throw failure(RESTORE_FAILED, `${file} is not a whole backup made by \`backup\``);
  await tools.replaceData({}, (empty, { connect }) =>
    withRedis(connect, empty, async (send) => {
      for await (const commands of readReplies(createReadStream(file))) accepted(await send(commands as Buffer[][]));
      // The service may be set to keep nothing on disk, but must find this data at its next start.
      accepted(await send([["SAVE"]]));
    }),
  );
}

export const redisBackups: BackupFormat<unknown> = { extension: ".resp", save, restore };
