import { expect, test } from "vitest";
import { fixedUndeclaredPorts, undeclaredPortWarning } from "./undeclared-ports.js";

const facts = { declared: [3000], assigned: { first: 32_768, last: 60_999 }, text: "serve --grpc 50051 --id x41234" };

test("a port counts once, unless it is declared or was picked by the system", () => {
  expect(fixedUndeclaredPorts([24_678, 3000, 41_234, 50_051, 24_678, 9229], facts)).toEqual([9229, 24_678, 50_051]);
});

test("the advice names an endpoint that the service does not have yet", () => {
  const advice = (port, endpoints, network) => undeclaredPortWarning(port, { service: "web", endpoints, network });
  expect(advice(24_678, ["http"], "private")).toContain('"webHmr": 24678 to ports, and "hmr": "webHmr"');
  expect(advice(24_678, ["http", "hmr"], "private")).toContain('"port24678": "webPort24678"');
  expect(advice(8000, [], "routed")).toContain('"http": "web" to services.web.ports, and have it listen on $WEB_PORT');
});
