import { request } from "node:http";
import type { Socket } from "node:net";

export interface HttpCall {
  url: URL;
  /** With a body, the request is by default a POST of JSON. */
  body?: string;
  method?: string;
  headers?: Record<string, string>;
  /** Says whether the answer so far is enough, so that the call need not wait for a stream to end. */
  isEnough?(status: number, body: string): boolean;
}

/** Makes one request on a socket that is already open. It uses no proxy and follows no redirect. */
export async function callHttp(
  plain: Socket,
  { url, body, method, headers, isEnough }: HttpCall,
): Promise<{ status: number; body: string }> {
  const isTls = url.protocol === "https:";
  const servername = /^[\d.]+$|^\[/.test(url.hostname) ? undefined : url.hostname;
  const socket = isTls ? (await import("node:tls")).connect({ socket: plain, host: url.hostname, servername }) : plain;
  return new Promise((resolve, reject) => {
    const options = {
      method: method ?? (body === undefined ? "GET" : "POST"),
      path: url.pathname + url.search,
      auth: url.username + url.password === "" ? undefined : decodeURIComponent(`${url.username}:${url.password}`),
      headers: {
        host: url.host,
        connection: "close",
        ...(body !== undefined && { "content-type": "application/json" }),
        ...headers,
      },
      createConnection: () => socket,
    };
    const call = request(options, (response) => {
      const answer = { status: response.statusCode ?? 0, body: "" };
      const check = (): void => void (isEnough?.(answer.status, answer.body) && resolve(answer));
      response.setEncoding("utf8").on("data", (text: string) => {
        answer.body += text;
        check();
      });
      response.on("end", () => resolve(answer)).on("error", reject);
      check();
    });
    call.on("error", reject).end(body);
  });
}
