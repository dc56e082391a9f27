import { When, type DataTable } from "@cucumber/cucumber";
import { openSocket } from "../../src/host/network/connect.js";
import type { Connect } from "../../src/presets/preset.js";
import { withRedis } from "../../src/presets/protocols/redis.js";
import type { Reply } from "../../src/presets/protocols/resp.js";
import { ensure } from "../support/ensure.js";
import { assertPaths, cellValue, meetsAsText } from "../support/json.js";
import { perScenario, seenBy } from "../support/seen.js";
import { PATIENCE_MS } from "../support/waiting.js";
import { splitWords } from "../support/words.js";
import type { NixfiedWorld } from "../world.js";
import { check } from "./checks.js";
import { checkService } from "./endpoints.js";
import { asExpectation, assertContains, assertLacks, expandedRows } from "./output.js";

type Value = string | null | Value[];

const OF_REPLY = { of: "reply" } as const;
const latest = perScenario((): { reply?: Value } => ({}));
/** Each command has a connection of its own, so that it works after a fault. Only the chosen database is kept. */
const selected = perScenario(() => new Map<string, string>());
const NEEDS_ITS_CONNECTION = /^(MULTI|EXEC|DISCARD|WATCH|UNWATCH|AUTH|HELLO|[PS]?SUBSCRIBE|MONITOR)$/i;

function valueOf(reply: Reply): Value {
  if (reply instanceof Error) throw reply;
  return Array.isArray(reply) ? reply.map(valueOf) : reply && reply.toString();
}

const textOf = (value: Value): string =>
  value === null ? "(nil)" : Array.isArray(value) ? JSON.stringify(value) : value;

function replyOf(world: NixfiedWorld): Value {
  const { reply } = latest(world);
  ensure(reply !== undefined, "no command has been sent to Redis yet");
  return reply;
}

async function ask(world: NixfiedWorld, service: string, url: URL, words: string[]): Promise<Value> {
  const address = { host: url.hostname, port: Number(url.port || 6379), password: "", url: url.href };
  const number = selected(world).get(service) ?? url.pathname.slice(1);
  const database = number === "" ? [] : [["SELECT", number]];
  const asked = `> ${words.map((word) => (/^[^\s"]+$/.test(word) ? word : JSON.stringify(word))).join(" ")}`;
  try {
    const connect: Connect = (to) => openSocket(to, AbortSignal.timeout(PATIENCE_MS));
    const replies = await withRedis(connect, address, (send) => send([...database, words]));
    const value = replies.map(valueOf).at(-1) as Value;
    if (words[0]?.toUpperCase() === "SELECT") selected(world).set(service, words[1] as string);
    seenBy(world).note(`${asked}\n< ${textOf(value)}`);
    return value;
  } catch (error) {
    seenBy(world).note(`${asked}\n< ${(error as Error).message}`);
    throw new Error(`${words[0]} on service "${service}" failed: ${(error as Error).message}`, { cause: error });
  }
}

When("I send {code} to {text}", async function (this: NixfiedWorld, command: string, service: string) {
  checkService(this, service);
  const url = new URL(await this.url(service));
  ensure(/^rediss?:$/.test(url.protocol), `service "${service}" is not Redis`);
  const words = splitWords(command, (text) => this.expand(text));
  ensure(words.length > 0, "the command is empty");
  ensure(
    !NEEDS_ITS_CONNECTION.test(words[0] as string),
    `${words[0]} would have no effect, because each command has a connection of its own`,
  );
  seenBy(this).requests++;
  await seenBy(this).fetch(
    "reply",
    () => ask(this, service, url, words),
    (reply) => (latest(this).reply = reply),
  );
});

When("I remember the reply as {text}", function (this: NixfiedWorld, name: string) {
  ensure(replyOf(this) !== null, "the reply is nil");
  this.remembered.set(name, textOf(replyOf(this)));
});

check("the reply is {text}", OF_REPLY, function (expected: string) {
  const reply = replyOf(this);
  const isMet =
    reply === null
      ? ["(nil)", "(absent)"].includes(expected)
      : meetsAsText(textOf(reply), asExpectation(this, expected));
  ensure(isMet, `expected the reply ${expected}, got ${textOf(reply)}`);
});

check("the reply is nil", OF_REPLY, function () {
  ensure(replyOf(this) === null, `expected nil, got ${textOf(replyOf(this))}`);
});

check("the reply contains {texts}", OF_REPLY, function (texts: string[]) {
  assertContains([replyOf(this)].flat(Infinity as 1).join("\n"), texts);
});

check("the reply does not contain {texts}", OF_REPLY, function (texts: string[]) {
  assertLacks([replyOf(this)].flat(Infinity as 1).join("\n"), texts);
});

// A list is checked as it is, and a single value as the JSON that it holds.
check("the reply has:", OF_REPLY, function (table: DataTable) {
  const reply = replyOf(this);
  const document = typeof reply === "string" ? cellValue(reply) : reply;
  ensure(typeof document === "object" && document !== null, `the reply is neither a list nor JSON: ${textOf(reply)}`);
  assertPaths(document, expandedRows(this, table));
});
