import assert from "node:assert/strict";
import { Given, Then, When, type DataTable } from "@cucumber/cucumber";
import { tail } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { assertPaths, cellValue, valueAt } from "../support/json.js";
import type { HttpResponse, NixfiedWorld } from "../world.js";
import { assertContains, assertLacks, expandedRows } from "./output.js";

async function send(world: NixfiedWorld, method: string, path: string, service: string, body?: string): Promise<void> {
  const base = await world.url(service);
  ensure(/^https?:/.test(base), `service "${service}" does not speak HTTP`);
  // Join as text rather than resolve the path, so that it cannot name another host.
  const url = `${base.replace(/\/$/, "")}/${path.replace(/^\//, "")}`;
  const headers = new Headers(world.requestHeaders);
  if (typeof cellValue(body ?? "") === "object" && !headers.has("content-type"))
    headers.set("content-type", "application/json");
  const response = await fetch(url, { method, headers, body, redirect: "manual" }).catch((error: Error) => {
    const cause = error.cause as NodeJS.ErrnoException | undefined;
    const hint = cause?.code === "ECONNREFUSED" ? `. Start it with: Given the service "${service}" is running` : "";
    return assert.fail(`${method} ${path} on service "${service}" failed: ${(cause ?? error).message}${hint}`);
  });
  world.response = { status: response.status, headers: response.headers, body: await response.text() };
}

function responseOf({ response }: NixfiedWorld): HttpResponse {
  ensure(response, "no request has been sent yet");
  return response;
}

function documentOf(world: NixfiedWorld): unknown {
  const { body } = responseOf(world);
  const document = cellValue(body);
  ensure(typeof document === "object", `the response is not a JSON document:\n${tail(body)}`);
  return document;
}

Given("the request header {text} is {text}", function (this: NixfiedWorld, name: string, value: string) {
  this.requestHeaders.set(name, value);
});

When(
  "I send a(n) {word} request to {text} on {text}",
  function (this: NixfiedWorld, method: string, path: string, service: string) {
    return send(this, method, path, service);
  },
);

function sendWithBody(this: NixfiedWorld, method: string, path: string, service: string, body: string): Promise<void> {
  return send(this, method, path, service, this.expand(body));
}

When("I send a(n) {word} request to {text} on {text} with {code}", sendWithBody);
When("I send a(n) {word} request to {text} on {text} with:", sendWithBody);

When("I remember the response at {text} as {text}", function (this: NixfiedWorld, path: string, name: string) {
  const value = valueAt(documentOf(this), path);
  ensure(value !== undefined && value !== null, `there is nothing at ${path} in:\n${tail(responseOf(this).body)}`);
  this.remembered.set(name, typeof value === "string" ? value : JSON.stringify(value));
});

Then("the response status is {int}", function (this: NixfiedWorld, expected: number) {
  const { status, body } = responseOf(this);
  ensure(status === expected, `expected status ${expected}, got ${status}:\n${tail(body)}`);
});

Then("the response header {text} is {text}", function (this: NixfiedWorld, name: string, value: string) {
  assert.equal(responseOf(this).headers.get(name), value);
});

Then("the response contains {texts}", function (this: NixfiedWorld, texts: string[]) {
  assertContains(responseOf(this).body, texts);
});

Then("the response does not contain {texts}", function (this: NixfiedWorld, texts: string[]) {
  assertLacks(responseOf(this).body, texts);
});

Then("the response has:", function (this: NixfiedWorld, table: DataTable) {
  assertPaths(documentOf(this), expandedRows(this, table));
});
