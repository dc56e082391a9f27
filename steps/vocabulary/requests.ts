// Sends the requests of the HTTP steps, with the scenario's headers and cookies.
import { Cookies } from "../support/cookies.js";
import { ensure } from "../support/ensure.js";
import { describeExchange, exchange, type HttpRequest, type HttpResponse } from "../support/http-client.js";
import { perScenario, seenBy } from "../support/seen.js";
import { PATIENCE_MS } from "../support/waiting.js";
import type { NixfiedWorld } from "../world.js";
import { httpAddressOf, inSlot, isOfSlot } from "./endpoints.js";

export interface Body {
  bytes: Buffer;
  /** Sent unless the scenario has set a `content-type`. A form's own always wins, since it says how it is encoded. */
  type: string;
  isForm?: boolean;
}

export interface Sending {
  method: string;
  url: URL;
  body?: Body;
  /** The `Host` to send, where it is neither the scenario's nor that of `url`. */
  host?: string;
  /** What the step named, for its error. */
  service?: string;
}

export const cookiesOf = perScenario(() => new Cookies());

export const lastSending = perScenario((): { sending?: Sending; host?: string } => ({}));

/** Aborts, at the end of the scenario, the requests that a wait has given up on. */
const endOf = perScenario((world: NixfiedWorld) => {
  const ending = new AbortController();
  world.cleanUps.push(() => ending.abort());
  return ending.signal;
});

export function responseOf({ response }: NixfiedWorld): HttpResponse {
  ensure(response, "no request has been sent yet");
  return response;
}

function causeOf(error: NodeJS.ErrnoException, service: string | undefined): string {
  if (error.name === "AbortError") return `no answer within ${PATIENCE_MS / 1000} seconds`;
  const isRefused = error.code === "ECONNREFUSED";
  const hint =
    isRefused && service ? `. Start it with: Given the service "${service.split(/[.:]/)[0]}" is running` : "";
  return `${isRefused ? "connection refused" : error.message}${hint}`;
}

async function ask(world: NixfiedWorld, { method, url, body, host, service }: Sending): Promise<HttpResponse> {
  const request: HttpRequest = { method, url, headers: new Headers(world.requestHeaders), body: body?.bytes };
  if (host !== undefined) request.headers.set("host", host);
  if (body && (body.isForm || !request.headers.has("content-type"))) request.headers.set("content-type", body.type);
  const storeCookies = cookiesOf(world).addTo(request);
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(), PATIENCE_MS);
  const abort = (): void => limit.abort();
  endOf(world).addEventListener("abort", abort);
  try {
    const response = await exchange(request, limit.signal).catch((error: NodeJS.ErrnoException) => {
      // Many applications write https into their links, and leave TLS to a proxy that a test does not have.
      if (error.code !== "EPROTO" || !isOfSlot(world, url)) throw error;
      request.url = new URL(url.href.replace(/^https/, "http"));
      return exchange(request, limit.signal);
    });
    seenBy(world).note(describeExchange(request, response));
    await storeCookies(response);
    return response;
  } catch (error) {
    const cause = causeOf(error as Error, service);
    seenBy(world).note(describeExchange(request, cause));
    const where = service === undefined ? url.href : `${url.pathname} on service "${service}"`;
    throw new Error(`${method} ${where} failed: ${cause}`, { cause: error });
  } finally {
    clearTimeout(timer);
    endOf(world).removeEventListener("abort", abort);
  }
}

export function send(world: NixfiedWorld, sending: Sending): Promise<void> {
  const seen = seenBy(world);
  seen.requests++;
  const host = sending.host ?? world.requestHeaders.get("host") ?? sending.url.host;
  Object.assign(lastSending(world), { sending, host });
  return seen.fetch(
    "response",
    () => ask(world, sending),
    (response) => {
      world.response = response;
      seen.latest = { what: "the response", text: response.body };
    },
  );
}

/** Requests a whole URL. If its usual port stands for the slot's, the server still sees the name that it gave. */
export const sendingTo = (world: NixfiedWorld, link: URL): Pick<Sending, "url" | "host"> => ({
  url: inSlot(world, link),
  host: link.host,
});

/** Gives the address of a path on a service. A whole URL is requested as it is. */
export async function addressOf(world: NixfiedWorld, path: string, service: string): Promise<Omit<Sending, "method">> {
  const base = await httpAddressOf(world, service);
  if (/^https?:\/\//i.test(path)) {
    ensure(URL.canParse(path), `${path} is not a URL`);
    const { url, host } = sendingTo(world, new URL(path));
    return { url, host: world.requestHeaders.get("host") ?? host };
  }
  // Join as text rather than resolve the path, so that `//a` cannot name another host.
  return { url: new URL(`${base.replace(/\/$/, "")}/${path.replace(/^\//, "")}`), service };
}
