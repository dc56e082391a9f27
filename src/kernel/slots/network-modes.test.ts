import { expect, test } from "vitest";
import { refusal } from "../../../tests/framework/refusal.js";
import { containedPorts, requestedNetwork, usualPortsIn } from "./network-modes.js";

const MODEL = {
  ports: { api: 3000, db: 8400, off: 4000, debug: 9229 },
  usualPorts: { db: [5432, 8400] },
  envs: { dev: { offset: 0 } },
  slots: { stride: 1, network: "routed" },
  services: {
    api: { enable: true, ports: { http: "api", sql: "db" } },
    off: { enable: false, ports: { http: "off" } },
  },
};

test("NIXFIED_NETWORK comes before the declaration", () => {
  const asked = ["", "shared", "private", "auto"].map((NIXFIED_NETWORK) =>
    requestedNetwork(MODEL, { NIXFIED_NETWORK }),
  );
  expect(asked).toEqual(["routed", "shared", "private", "auto"]);
  expect(refusal(() => requestedNetwork(MODEL, { NIXFIED_NETWORK: "privat" }))).toEqual([
    2,
    'NIXFIED_NETWORK: unknown network mode "privat"; did you mean "private"?',
  ]);
});

test("a slot's own port is not among its usual ports", () => {
  expect([0, 1].map((slot) => usualPortsIn(MODEL, { env: "dev", slot }, "db"))).toEqual([[5432], [5432, 8400]]);
});

test.each([
  ["shared", []],
  ["routed", [3000, 5432, 8400]],
  ["private", [3000, 5432, 8400, 4000, 9229]],
])("the %s mode keeps %j inside the slot", (mode, ports) => {
  expect(containedPorts(MODEL, mode)).toEqual(ports);
});
