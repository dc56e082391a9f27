import type { Address, Connect } from "../preset.js";
import { callHttp } from "./http.js";
import { loginRefused } from "./logins.js";

export interface RestCall {
  path: string;
  /** The default is GET, or POST with a body. */
  method?: string;
  /** Text is sent as it is, and anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string>;
  /** Statuses that count as success, besides 200 to 299. */
  tolerated?: number[];
}

const LOGIN_REFUSALS = [401, 403];

export const basicLogin = (user: string, password: string): Record<string, string> => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`,
});

/** Makes one request of a server's HTTP interface, and returns the answer's body. */
export async function callRest(
  connect: Connect,
  address: Pick<Address, "host" | "port" | "url">,
  { path, method, body, headers, tolerated = [] }: RestCall,
): Promise<string> {
  const socket = await connect(address);
  const host = address.host.includes(":") ? `[${address.host}]` : address.host;
  const url = new URL(`${address.url?.startsWith("https:") ? "https" : "http"}://${host}:${address.port}${path}`);
  const text = body === undefined || typeof body === "string" ? body : JSON.stringify(body);
  const answer = await callHttp(socket, { url, method, body: text, headers });
  if ((answer.status >= 200 && answer.status < 300) || tolerated.includes(answer.status)) return answer.body;
  const said = `${answer.status} ${answer.body.trim().slice(0, 300)}`;
  throw LOGIN_REFUSALS.includes(answer.status) ? loginRefused(said) : new Error(`${path}: ${said}`);
}
