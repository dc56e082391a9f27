import { expect, test } from "vitest";
import { refusal } from "../../../tests/framework/refusal.js";
import { conditionHolds, excludedServices, splitList } from "./exclusion.js";
import { explainSkip } from "./skip-chain.js";

const service = (needs: string[] = [], after: string[] = []) => ({ needs, after });
const task = (...services: string[]) => ({ needs: [], requirements: { services } });
const MODEL = {
  services: { ok: service(), db: service(), api: service(["ok", "db"]), web: service([], ["build", "migrate"]) },
  tasks: { build: task("ok"), migrate: task("ok", "api") },
  graph: { excludedServices: ["gone"] },
  excluded: { services: ["gone", "orphan"], tasks: {} },
};

test("a list is split at commas and spaces, and holds each name once", () => {
  expect(splitList(["api, cache,", "db api"])).toEqual(["api", "cache", "db"]);
});

test("excluding a service excludes those that need it, also through a task that they start after", () => {
  expect(excludedServices(MODEL, ["db", "gone"])).toEqual(["api", "db", "gone", "orphan", "web"]);
  expect(refusal(() => excludedServices(MODEL, ["db", "wbe"]))).toEqual([
    2,
    '--exclude-services: unknown service "wbe"; did you mean "web"?',
  ]);
});

const variable = (name: string) => ({ A: "a", B: "b", EMPTY: "" })[name];

test.each([
  [["A", "B"], { A: "a", EMPTY: "" }, true],
  [["A", "EMPTY"], {}, false],
  [["A", "UNSET"], {}, false],
  [[], { A: "a", B: "a" }, false],
])("envPresent %j with envEquals %j holds: %s", (envPresent, envEquals, holds) => {
  expect(conditionHolds({ envPresent, envEquals }, variable)).toBe(holds);
});

const unit = (name: string, more = {}, when = {}) => ({
  name,
  needs: [],
  services: [],
  when: { envPresent: [], envEquals: {}, ...when },
  ...more,
});
const UNITS = [
  unit("runs"),
  unit("e2e", { services: ["ok", "web"] }, { envPresent: ["UNSET"] }),
  unit("old", { services: ["gone"] }),
  unit("older", { services: ["orphan"] }),
  unit("sign", {}, { envPresent: ["A", "EMPTY"], envEquals: { B: "x" } }),
  unit("deploy", { needs: ["sign"] }, { envEquals: { A: "a", B: "x" } }),
  unit("notify", { needs: ["runs", "deploy"] }),
];

test.each([
  ["runs", null, []],
  [
    "e2e",
    "service-excluded",
    [
      "unit e2e requires service web",
      "service web after task migrate",
      "task migrate requires service api",
      "service api needs service db",
      "service db excluded-by-flag",
    ],
  ],
  ["old", "service-excluded", ["unit old requires service gone", "service gone excluded-by-graph"]],
  ["older", "service-excluded", ["unit older requires service orphan", "service orphan needs-excluded"]],
  ["sign", "condition-false", ["unit sign env-present variable EMPTY"]],
  ["notify", "dependency-skipped", ["unit notify needs unit deploy", "unit deploy env-equals variable B"]],
])("the unit %s is skipped as %s, and the chain leads to the cause", (name, reason, links) => {
  const chain = links.map((link) => {
    const [kind, subject, relation, objectKind, object] = link.split(" ");
    return { subject: { kind, name: subject }, relation, object: object ? { kind: objectKind, name: object } : null };
  });
  expect(explainSkip({ model: MODEL, units: UNITS, named: ["db"], variable }, name)).toEqual({ reason, chain });
});
