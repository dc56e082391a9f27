// Tells from the first bytes of a connection which protocol its client speaks.

export type Opening =
  /** More bytes are needed to tell. */
  | { protocol: "unknown" }
  | { protocol: "http" | "postgres" | "redis" | "other" }
  | { protocol: "tls"; serverName: string | undefined };

const METHODS =
  "GET HEAD POST PUT PATCH DELETE OPTIONS TRACE QUERY SEARCH PURGE LINK UNLINK COPY MOVE LOCK UNLOCK MKCOL PROPFIND PROPPATCH REPORT";
/** The start of the target is part of each, since Redis has a `GET` too. */
const HTTP_STARTS = METHODS.split(" ").flatMap((method) => [`${method} /`, `${method} http://`]);
HTTP_STARTS.push("OPTIONS * ");
/** A request with another method, or a malformed one, must not slip past the choice by name either. */
const REQUEST_LINE = /^[ -~]* HTTP\/1\.\d\r?\n/;

const TLS_HANDSHAKE = 22;
const TLS_RECORD_HEAD = 5;
/** The bytes of a ClientHello before its session id: the record's head, the message's, a version and a random value. */
const HELLO_HEAD = TLS_RECORD_HEAD + 4 + 2 + 32;
const SERVER_NAME_EXTENSION = 0;
/** The major version in a start-up message of PostgreSQL, and the one in a request for encryption or to cancel. */
const POSTGRES_VERSIONS = [3, 1234];

const latin1 = (bytes: Uint8Array): string => String.fromCharCode(...bytes);
const shortAt = (bytes: Uint8Array, at: number): number => (bytes[at] ?? 0) * 256 + (bytes[at + 1] ?? 0);

function serverNameIn(hello: Uint8Array): string | undefined {
  let at = HELLO_HEAD;
  at += 1 + (hello[at] ?? 0); // The session id.
  at += 2 + shortAt(hello, at); // The cipher suites.
  at += 1 + (hello[at] ?? 0); // The compression methods.
  for (at += 2; at + 4 <= hello.length; at += 4 + shortAt(hello, at + 2)) {
    if (shortAt(hello, at) !== SERVER_NAME_EXTENSION) continue;
    return latin1(hello.subarray(at + 9, at + 9 + Math.min(shortAt(hello, at + 7), 255)));
  }
  return undefined;
}

export function openingOf(bytes: Uint8Array): Opening {
  if (bytes[0] === TLS_HANDSHAKE && (bytes[1] ?? 3) === 3) {
    const isWhole = bytes.length >= TLS_RECORD_HEAD && bytes.length >= TLS_RECORD_HEAD + shortAt(bytes, 3);
    return isWhole ? { protocol: "tls", serverName: serverNameIn(bytes) } : { protocol: "unknown" };
  }
  const text = latin1(bytes.subarray(0, 2048));
  if (HTTP_STARTS.some((start) => text.startsWith(start)) || REQUEST_LINE.test(text)) return { protocol: "http" };
  if (HTTP_STARTS.some((start) => start.startsWith(text))) return { protocol: "unknown" };
  if (/^\*\d/.test(text)) return { protocol: "redis" };
  const isPostgres = bytes.length >= 8 && shortAt(bytes, 0) === 0 && POSTGRES_VERSIONS.includes(shortAt(bytes, 4));
  return { protocol: isPostgres ? "postgres" : "other" };
}
