import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeCommand, readReplies } from "./resp.js";

async function read(bytes, size) {
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
  const replies = [];
  for await (const batch of readReplies(chunks)) replies.push(...batch);
  return replies;
}

test("commands with any bytes are read back, wherever the chunks end", () => {
  const word = fc.oneof(fc.uint8Array(), fc.constant("\r\n$1\r\n")).map((bytes) => Buffer.from(bytes));
  return fc.assert(
    fc.asyncProperty(fc.array(fc.array(word)), fc.integer({ min: 1, max: 40 }), async (commands, size) => {
      expect(await read(Buffer.concat(commands.map(encodeCommand)), size)).toEqual(commands);
    }),
    { seed: 1, numRuns: 100 },
  );
});

test("every kind of reply is read", async () => {
  const replies = await read(Buffer.from("+OK\r\n-ERR no\r\n*3\r\n:9007199254740993\r\n*1\r\n$-1\r\n*-1\r\n"), 3);
  expect(replies).toEqual([Buffer.from("OK"), new Error("ERR no"), [Buffer.from("9007199254740993"), [null], null]]);
});

test.each([
  ["HTTP/1.1 400", /not a Redis reply/],
  ["$x\r\n", /not a Redis reply/],
  ["*2\r\n+a\r\n", /in the middle/],
  ["$5\r\nab", /in the middle/],
])("%j is refused", (text, message) => expect(read(Buffer.from(text), 100)).rejects.toThrow(message));
