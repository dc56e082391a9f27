// `fetch` would drop a `Host` header, and cannot resolve `*.localhost`. So this uses Node's own client.
import { request as plainRequest, type IncomingMessage } from "node:http";
import { buffer } from "node:stream/consumers";
import { tail } from "./command.js";

export interface HttpRequest {
  method: string;
  /** Where to connect. A `host` header may name another site. */
  url: URL;
  headers: Headers;
  body?: Buffer;
}

export interface HttpResponse {
  status: number;
  headers: Headers;
  body: string;
}

export const isLoopback = (hostname: string): boolean =>
  /^(127\.\d+\.\d+\.\d+|0\.0\.0\.0|\[::1\]|(.+\.)?localhost)$/.test(hostname);

async function decoded(bytes: Buffer, encoding: string | null): Promise<Buffer> {
  if (bytes.length === 0 || encoding === null) return bytes;
  const { brotliDecompressSync, unzipSync } = await import("node:zlib");
  return encoding === "br" ? brotliDecompressSync(bytes) : /gzip|deflate/.test(encoding) ? unzipSync(bytes) : bytes;
}

function textOf(bytes: Buffer, type: string | null): string {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(type ?? "")?.[1]).decode(bytes);
  } catch {
    return new TextDecoder().decode(bytes); // The charset is unknown.
  }
}

export async function exchange(
  { method, url, headers, body }: HttpRequest,
  signal: AbortSignal,
): Promise<HttpResponse> {
  const send = url.protocol === "https:" ? (await import("node:https")).request : plainRequest;
  const options = {
    method,
    headers: {
      accept: "*/*",
      "user-agent": "node",
      host: url.host,
      ...Object.fromEntries(headers),
      ...(body !== undefined && { "content-length": body.length }),
    },
    // A server on loopback may listen on IPv4 or on IPv6.
    ...(/^(127\.0\.0\.1|(.+\.)?localhost)$/.test(url.hostname) && {
      hostname: "localhost",
      autoSelectFamily: true,
      lookup: (
        _name: string,
        _options: unknown,
        done: (error: null, all: { address: string; family: number }[]) => void,
      ) =>
        done(null, [
          { address: "127.0.0.1", family: 4 },
          { address: "::1", family: 6 },
        ]),
    }),
    agent: false,
    signal,
  };
  const answer = await new Promise<IncomingMessage>((resolve, reject) =>
    send(url, options, resolve).on("error", reject).end(body),
  );
  const received = new Headers();
  for (const [name, values] of Object.entries(answer.headersDistinct))
    for (const value of values ?? []) received.append(name, value);
  const bytes = await decoded(await buffer(answer), received.get("content-encoding"));
  return { status: answer.statusCode ?? 0, headers: received, body: textOf(bytes, received.get("content-type")) };
}

const linesOf = (mark: string, first: string, headers: Headers, body: string): string[] =>
  [first, ...[...headers].map(([name, value]) => `${name}: ${value}`), ...(body === "" ? [] : ["", tail(body)])].map(
    (line) => `${mark} ${line}`.trimEnd(),
  );

export function describeExchange({ method, url, headers, body }: HttpRequest, outcome: HttpResponse | string): string {
  const answer =
    typeof outcome === "string"
      ? [`< ${outcome}`]
      : linesOf("<", String(outcome.status), outcome.headers, outcome.body);
  return [...linesOf(">", `${method} ${url.href}`, headers, body?.toString() ?? ""), ...answer].join("\n");
}
