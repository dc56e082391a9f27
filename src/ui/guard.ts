// Any site that the user visits can send requests to loopback, and so can the machine's other users.
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";

const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();

/** The token is never put in a cookie, because a browser would send that to every other port of this host. */
export function isAllowed(
  { headers }: IncomingMessage,
  url: URL,
  { port, token }: { port: number; token: string },
): boolean {
  const isOwnHost = [`127.0.0.1:${port}`, `localhost:${port}`].includes(headers.host ?? "");
  const isOwnOrigin = headers.origin === undefined || headers.origin === `http://${headers.host}`;
  return isOwnHost && isOwnOrigin && timingSafeEqual(digestOf(url.searchParams.get("token") ?? ""), digestOf(token));
}
