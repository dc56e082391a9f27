import fc from "fast-check";
import { expect, test } from "vitest";
import { composeEnvironment, globPattern } from "./environment.js";

const NONE = {
  hermetic: true,
  passThrough: [],
  dotenv: {},
  caller: {},
  derived: {},
  otherExports: {},
  declared: [],
  pathPrefix: [],
};
const compose = (layers) => composeEnvironment({ ...NONE, ...layers });

test("the strongest layer that has a name gives its value", () => {
  const order = ["dotenv", "caller", "derived", "project", "task"];
  const property = fc.property(fc.subarray(order), fc.boolean(), (present, isPassed) => {
    const [dotenv, caller, derived, ...declared] = order.map((name) => (present.includes(name) ? { V: name } : {}));
    const visible = present.filter((name) => name !== "caller" || isPassed || present.includes("dotenv"));
    const { variables, shadowed } = compose({ dotenv, caller, derived, declared, passThrough: isPassed ? ["V*"] : [] });
    expect(variables.V).toBe(visible.at(-1));
    expect(shadowed).toEqual(present.includes("dotenv") && present.includes("derived") ? ["V"] : []);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([
  [{ A: "${B}/a", B: "${PORT}" }, "80/a"],
  [{ A: "new:${A}" }, "new:old"],
  [{ A: "$${PORT} $PORT" }, "${PORT} $PORT"],
  [{ A: "${B}", B: "${A}" }, "old"],
  [{ A: "${constructor}" }, "${constructor}"],
  [{ A: "${TEXT}" }, "$& ${PORT}"],
])("%j expands A to %s", (layer, expected) => {
  expect(compose({ derived: { PORT: "80", A: "old", TEXT: "$& ${PORT}" }, declared: [layer] }).variables.A).toBe(
    expected,
  );
});

const DEFAULTS = { TZ: "UTC", LC_ALL: "C.UTF-8", LANG: "C.UTF-8", PATH: "/usr/local/bin:/usr/bin:/bin" };

test("a hermetic command has a fixed zone and locale, and any other has the caller's variables alone", () => {
  const caller = { SECRET: "s", TZ: "Asia/Tokyo" };
  expect(compose({ caller })).toStrictEqual({ variables: DEFAULTS, shadowed: [], unexpanded: [], dotenvWarnings: [] });
  expect(compose({ hermetic: false, caller: { SECRET: "s" } }).variables).toEqual({ SECRET: "s", PATH: DEFAULTS.PATH });
});

test.each([{ LANG: "de_DE" }, { LC_TIME: "de_DE" }])("the locale %j is not overridden by LC_ALL", (locale) => {
  expect(compose({ declared: [locale] }).variables).toEqual({ ...DEFAULTS, LC_ALL: undefined, ...locale });
});

test("PATH has the prefix in front, and no folder twice or empty", () => {
  expect(compose({ caller: { PATH: "/a::/b:/a" }, pathPrefix: ["/b", "/c"] }).variables.PATH).toBe("/b:/c:/a");
});

test("one matching pattern lets a variable pass", () => {
  const { variables } = compose({ caller: { AB: "1", C: "2", D: "3" }, passThrough: ["A?", "C"] });
  expect(variables).toEqual({ ...DEFAULTS, AB: "1", C: "2" });
});

test("a glob knows only * and ?", () => {
  const names = ["A.B", "A.BCD", "AxBC", "A.", "xA.B"];
  expect(names.filter((name) => globPattern("A.?*").test(name))).toEqual(["A.B", "A.BCD"]);
});

test("another service's export replaces a weaker value and can be referred to, but is not added", () => {
  const otherExports = { DB_URL: "slot", CACHE_URL: "cache" };
  const { variables, shadowed } = compose({
    dotenv: { DB_URL: "file" },
    otherExports,
    declared: [{ A: "${CACHE_URL}" }],
  });
  expect(variables).toEqual({ ...DEFAULTS, DB_URL: "slot", A: "cache" });
  expect(shadowed).toEqual(["DB_URL"]);
});

test("the slot's name and an equal value in .env are not reported as replaced", () => {
  const derived = { NIX_ENV: "1", PROJECT_ENV: "dev", SAME: "1" };
  expect(compose({ dotenv: { NIX_ENV: "auto", PROJECT_ENV: "test", SAME: "1" }, derived }).shadowed).toEqual([]);
});

test("a neighbour can be referred to twice, and only unknown names are reported", () => {
  const { variables, unexpanded } = compose({ declared: [{ A: "${B}${B}${NONE}", B: "b" }] });
  expect([variables.A, unexpanded]).toEqual(["bb${NONE}", ["NONE"]]);
});

const withDotenv = (templates, use, more = {}) =>
  compose({ dotenv: templates, dotenvUse: { export: true, expand: false, templates, ...use }, ...more });

test("without export, .env can still be referred to, and the caller still overrules it", () => {
  const more = { caller: { B: "caller" }, declared: [{ FED: "${A} ${B}" }] };
  const { variables, dotenvWarnings } = withDotenv({ A: "file", B: "$A", C: "$A" }, { export: false }, more);
  expect([variables, dotenvWarnings]).toEqual([{ ...DEFAULTS, FED: "file caller" }, []]);
});

test("without expand, one warning names the values in use that refer to something set", () => {
  const templates = { HOST: "h", A: "$NONE$HOST", B: "${PORT}", PASSWORD: "pa$sword", MINE: "$HOST" };
  expect(withDotenv(templates, {}, { derived: { PORT: "1" }, caller: { MINE: "m" } }).dotenvWarnings).toEqual([
    ".env refers to other variables in A, B, and is exported as written. To expand them, set dotenv.expand.",
  ]);
});

test("with expand, unset and faulty names are warned of", () => {
  const { variables, dotenvWarnings } = withDotenv(
    { A: "$PORT$NONE", B: "${" },
    { expand: true },
    { derived: { PORT: "1" } },
  );
  expect(variables).toMatchObject({ A: "1", B: "${" });
  expect(dotenvWarnings).toEqual([
    ".env uses ${NONE}, which is not set, so it stands for nothing. Write $$ for a literal $.",
    ".env: B is malformed, too long or demands a variable that is not set, so it stays as written.",
  ]);
});
