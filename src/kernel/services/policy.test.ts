import { expect, test } from "vitest";
import { refusal } from "../../../tests/framework/refusal.js";
import { checkServiceName, checkSourceKey, decideRestart, probePauseMs } from "./policy.js";

test.each([
  ["never", { exitCode: 1 }, undefined],
  ["on-failure", { exitCode: 0 }, undefined],
  ["on-failure", { exitCode: null }, { restarts: 1, delayMs: 100 }],
  ["always", { exitCode: 0, restarts: 3 }, { restarts: 4, delayMs: 800 }],
  ["always", { restarts: 7 }, { restarts: 8, delayMs: 5000 }],
  ["always", { restarts: 8, uptimeMs: 59_999 }, undefined],
  ["always", { restarts: 8, uptimeMs: 60_000 }, { restarts: 1, delayMs: 100 }],
])("with restart: %s, the death %j leads to %j", (restart, death, decision) => {
  expect(decideRestart({ restart, maxRestarts: 8 }, { uptimeMs: 0, restarts: 0, ...death })).toEqual(decision);
});

test("probes slow down as a start drags on", () => {
  expect([0, 499, 500, 9999, 10_000].map(probePauseMs)).toEqual([5, 5, 20, 20, 250]);
});

const api = { sources: { host: {} } };

test("a service is found by name, or else the reason is given", () => {
  const check = (name: string) =>
    checkServiceName({ model: { services: { api }, excluded: { services: ["db"] } } }, name);
  expect(check("api")).toBe(api);
  expect(refusal(() => check("db"))).toEqual([
    2,
    'service "db" is not in the model: graph.excludedServices leaves it out',
  ]);
  expect(refusal(() => check("web"))).toEqual([2, 'unknown service "web"; known: api']);
});

test("a source must be one of the service's", () => {
  for (const key of [undefined, "host"]) expect(() => checkSourceKey("api", api, key)).not.toThrow();
  expect(refusal(() => checkSourceKey("api", api, "far"))).toEqual([
    3,
    'service "api": unknown source "far"; known: host',
  ]);
});
