import { expect, test } from "vitest";
import { delayOf, withMovedPorts } from "./faults.js";

test.each([
  ["3010", "41000"],
  ["127.0.0.1:3010", "127.0.0.1:41000"],
  ["http://localhost:3010/a", "http://localhost:41000/a"],
  ["--port=3010 --other 3010", "--port=41000 --other 41000"],
  ["30100", "30100"],
  ["/state/3010/data", "/state/3010/data"],
  ["redis://:3010@localhost:6389", "redis://:3010@localhost:6389"],
])("behind a proxy, %s becomes %s", (value, moved) => {
  expect(withMovedPorts({ A: value }, [[3010, 41000]])).toEqual({ A: moved });
});

test("the address for browsers stays", () => {
  const variables = { WEB_PUBLIC_URL: "http://a.localhost:3010" };
  expect(withMovedPorts(variables, [[3010, 41000]])).toEqual(variables);
});

test.each([-1, 1.5, NaN, "200", undefined, 1e12])("%s is no delay", (ms) => {
  expect(() => delayOf(ms)).toThrow("whole number of milliseconds");
});
