import { Duplex } from "node:stream";
import { connect } from "node:tls";
import fc from "fast-check";
import { expect, test } from "vitest";
import { openingOf } from "./opening.js";

test.each([
  ["GET /", "http"],
  ["BREW pot HTTP/1.1\r\n", "http"],
  ["", "unknown"],
  ["POS", "unknown"],
  ["GET key\r\n", "other"],
  ["PING", "other"],
  ["PRI * HTTP/2.0\r\n", "other"],
  ["*1\r\n$4\r\nPING\r\n", "redis"],
  ["\0\0\0\x08\x04\xd2\x16\x2f", "postgres"],
  ["\0\0\0\x10\0\x03\0\0user", "postgres"],
])("%j opens %s", (text, protocol) => expect(openingOf(Buffer.from(text, "latin1")).protocol).toBe(protocol));

function helloOf(servername) {
  return new Promise<Buffer>((resolve) => {
    const socket = new Duplex({ read() {}, write: (bytes) => resolve(bytes) });
    connect({ socket, servername });
  });
}

test("the name that a real TLS client asks for is read, once its hello is whole", async () => {
  const hello = await helloOf("a.shop.localhost");
  expect(openingOf(hello)).toEqual({ protocol: "tls", serverName: "a.shop.localhost" });
  for (let length = 1; length < hello.length; length++)
    expect(openingOf(hello.subarray(0, length))).toEqual({ protocol: "unknown" });
  expect(openingOf(await helloOf(""))).toEqual({ protocol: "tls", serverName: undefined });
});

test("a damaged hello is still a hello, and never makes the reader throw", async () => {
  const hello = await helloOf("a.shop.localhost");
  const damage = fc.array(fc.tuple(fc.integer({ min: 5, max: hello.length - 1 }), fc.nat(255)));
  const property = fc.property(damage, (changes) => {
    const bytes = Buffer.from(hello);
    for (const [at, value] of changes) bytes[at] = value;
    expect(openingOf(bytes).protocol).toBe("tls");
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
