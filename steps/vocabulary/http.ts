import { Given, When, type DataTable } from "@cucumber/cucumber";
import { tail } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { isLoopback } from "../support/http-client.js";
import { assertPaths, cellValue, meetsAsText, valueAt } from "../support/json.js";
import type { NixfiedWorld } from "../world.js";
import { check } from "./checks.js";
import { asExpectation, assertContains, assertLacks, expandedRows } from "./output.js";
import { addressOf, cookiesOf, lastSending, responseOf, send, sendingTo, type Body } from "./requests.js";

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 20;
const OF_RESPONSE = { of: "response" } as const;

function documentOf(world: NixfiedWorld): unknown {
  const { body } = responseOf(world);
  const document = cellValue(body);
  ensure(typeof document === "object", `the response is not a JSON document:\n${tail(body)}`);
  return document;
}

Given("the request header {text} is {text}", function (this: NixfiedWorld, name: string, value: string) {
  ensure(!/[\0\r\n]/.test(value), `the value of the header ${name} has a line break: ${JSON.stringify(value)}`);
  // A header is bytes, so text beyond Latin-1 is sent as UTF-8.
  this.requestHeaders.set(name, /[^\0-\xff]/.test(value) ? Buffer.from(value).toString("latin1") : value);
});

Given("the request header {text} is not set", function (this: NixfiedWorld, name: string) {
  this.requestHeaders.delete(name);
});

Given("I keep cookies", async function (this: NixfiedWorld) {
  if (!cookiesOf(this).areKept) await cookiesOf(this).become("");
});

Given("I am the user {text}", function (this: NixfiedWorld, user: string) {
  return cookiesOf(this).become(user);
});

async function request(world: NixfiedWorld, method: string, path: string, service: string, body?: Body): Promise<void> {
  await send(world, { ...(await addressOf(world, path, service)), method: method.toUpperCase(), body });
}

When(
  "I send a(n) {word} request to {text} on {text}",
  function (this: NixfiedWorld, method: string, path: string, service: string) {
    return request(this, method, path, service);
  },
);

function sendWithBody(this: NixfiedWorld, method: string, path: string, service: string, body: string): Promise<void> {
  const text = this.expand(body);
  const type = typeof cellValue(text) === "object" ? "application/json" : "text/plain;charset=UTF-8";
  return request(this, method, path, service, { bytes: Buffer.from(text), type });
}

When("I send a(n) {word} request to {text} on {text} with {code}", sendWithBody);
When("I send a(n) {word} request to {text} on {text} with:", sendWithBody);

function followRedirect(world: NixfiedWorld): Promise<void> {
  const { status, headers } = responseOf(world);
  const { sending, host = "" } = lastSending(world);
  const location = headers.get("location");
  ensure(sending && location && REDIRECTS.includes(status), `the response is no redirect: its status is ${status}`);
  const link = new URL(location, Object.assign(new URL(sending.url), { host }));
  const isSameSite = link.host === host;
  ensure(
    isSameSite || isLoopback(link.hostname),
    `the redirect leads off this machine, to ${link.href}. Check it with: the response header "location" is "…"`,
  );
  const url = new URL(sending.url.origin + link.pathname + link.search);
  // As in a browser, only these two repeat the request itself.
  const what = status >= 307 ? { method: sending.method, body: sending.body } : { method: "GET" };
  return send(world, { ...what, ...(isSameSite ? { url, host } : sendingTo(world, link)) });
}

When("I follow the redirect", function (this: NixfiedWorld) {
  return followRedirect(this);
});

When("I follow the redirects", async function (this: NixfiedWorld) {
  for (let count = 0; count === 0 || REDIRECTS.includes(responseOf(this).status); count++) {
    ensure(count < MAX_REDIRECTS, `there are more than ${MAX_REDIRECTS} redirects in a row`);
    await followRedirect(this);
  }
});

When("I remember the response at {text} as {text}", function (this: NixfiedWorld, path: string, name: string) {
  const value = valueAt(documentOf(this), path);
  ensure(value !== undefined && value !== null, `there is nothing at ${path} in:\n${tail(responseOf(this).body)}`);
  this.remembered.set(name, typeof value === "string" ? value : JSON.stringify(value));
});

When("I remember the response header {text} as {text}", function (this: NixfiedWorld, header: string, name: string) {
  const value = responseOf(this).headers.get(header);
  ensure(
    value !== null,
    `the response has no header ${header}, but ${[...responseOf(this).headers.keys()].join(", ")}`,
  );
  this.remembered.set(name, value);
});

check("the response status is {int}", OF_RESPONSE, function (expected: number) {
  const { status, body } = responseOf(this);
  ensure(status === expected, `expected status ${expected}, got ${status}:\n${tail(body)}`);
});

check("the response header {text} is {text}", OF_RESPONSE, function (name: string, expected: string) {
  const { headers } = responseOf(this);
  const actual = headers.get(name) ?? undefined;
  // A pattern must not match the name of one cookie and an attribute of the next.
  const values = actual !== undefined && name.toLowerCase() === "set-cookie" ? headers.getSetCookie() : [actual];
  const isMet = actual === expected || values.some((value) => meetsAsText(value, asExpectation(this, expected)));
  ensure(isMet, `the header ${name}: expected ${expected}, found ${actual ?? "none"}`);
});

check("the response contains {texts}", OF_RESPONSE, function (texts: string[]) {
  ensure(!texts.includes(""), "every response contains the empty text; is a placeholder empty?");
  assertContains(responseOf(this).body, texts);
});

check("the response does not contain {texts}", OF_RESPONSE, function (texts: string[]) {
  assertLacks(responseOf(this).body, texts);
});

check("the response has:", OF_RESPONSE, function (table: DataTable) {
  assertPaths(documentOf(this), expandedRows(this, table));
});
