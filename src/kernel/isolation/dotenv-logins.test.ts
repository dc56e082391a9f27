import { expect, test } from "vitest";
import { addressesIn, loginProblems, serverMeantBy } from "./dotenv-logins.js";

const servers = [
  { name: "db", preset: "postgres", ports: [5432, 5442], login: { user: "postgres", password: "right" } },
  { name: "cache", preset: "redis", ports: [6379], login: { password: null } },
  { name: "open", preset: "redis", ports: [6400], login: { password: "" } },
  { name: "api", preset: null, ports: [3000] },
];

const problems = (dotenv: Record<string, string>, more = {}) =>
  loginProblems({
    dotenv,
    effective: dotenv,
    servers,
    resolvesServiceNames: false,
    knownHosts: ["known"],
    ...more,
  }).map((text) => text.split(" ").slice(0, 4).join(" "));

test.each([
  [{ DB_HOST: "db" }, ["DB_HOST names the service"]],
  [{ DATABASE_HOST: "postgres" }, ["DATABASE_HOST names the host"]],
  [{ API_URL: "http://api:3000/v1" }, ["API_URL names the service"]],
  [{ DB_HOST: "known", X_HOST: "printer", Y_HOST: "db.example.com" }, []],
  [{ DB_PASSWORD: "wrong" }, ["DB_PASSWORD has a password"]],
  [{ DB_PASSWORD: "right", DB_USERNAME: "postgres" }, []],
  [{ PGUSER: "clerk", PGPASSWORD: "right" }, ["PGUSER names a user"]],
  [{ Q_PORT: "6379", Q_PASS: "any" }, ["Q_PASS has a password"]],
  [{ Q_PORT: "6400", Q_PASS: "any", MAIL_PASSWORD: "x" }, []],
  [{ DB_HOST: "db.example.com", DB_PASSWORD: "wrong" }, []],
  [{ DB_PORT: "9999", DB_PASSWORD: "wrong" }, []],
  [{ URL: "redis://localhost:6379/1" }, ["URL has a password"]],
  [{ URL: "postgresql+psycopg://postgres:%72ight@[::1]/shop" }, []],
  [{ URL: "postgresql://postgres:%@127.0.0.1/shop" }, ["URL has a password"]],
])("%j", (dotenv, expected) => {
  expect(problems(dotenv)).toEqual(expected);
});

test("a service's name is fine in a private network, and so is what the slot replaces", () => {
  expect(problems({ DB_HOST: "db" }, { resolvesServiceNames: true })).toEqual([]);
  expect(problems({ DB_PASSWORD: "wrong" }, { effective: { DB_PASSWORD: "the slot's" } })).toEqual([]);
});

test.each([
  ["jdbc:postgresql://db:5442/shop?ssl=true", { kind: "postgresql", port: 5442, host: "db", password: "" }],
  ["mysql+mysql2://me:p%40ss@[::1]", { kind: "mysql", host: "::1", user: "me", password: "p@ss" }],
  ["S3://key@store?region=1", { kind: "s3", host: "store", user: "key", password: "" }],
  ["redis://:secret@cache:6379", { kind: "redis", port: 6379, host: "cache", password: "secret" }],
  ["see redis://cache", undefined],
  ["redis://cache and more", undefined],
])("the URL %s", (URL, expected) => {
  const found = addressesIn({ URL }).map(({ kind, port, host, user, password }) => {
    return { kind, port, host: host?.value, user: user?.value, password: password?.value };
  });
  expect(found).toEqual(expected === undefined ? [] : [expected]);
});

test("variables that begin alike are one address", () => {
  const variables = { MY_DB_HOSTNAME: "db", MY_DB_USERNAME: "me", MY_DB_PORT: "1", GHOST_TOWN: "x", PASSES: "2" };
  expect(addressesIn(variables)).toEqual([
    {
      kind: "my_db",
      port: 1,
      host: { variable: "MY_DB_HOSTNAME", value: "db" },
      user: { variable: "MY_DB_USERNAME", value: "me" },
    },
  ]);
});

test.each([
  ["its name, whatever the port", { URL: "x://cache:5432" }, "cache"],
  ["its name alone", { URL: "x://cache" }, "cache"],
  ["a variable that begins with its name", { API_HOST: "localhost" }, "api"],
  ["its preset's other name", { URL: "pg://localhost" }, "db"],
  ["DATABASE", { DATABASE_HOST: "localhost" }, "db"],
  ["a preset that two services have", { REDIS_HOST: "localhost" }, undefined],
])("the server that is meant by %s", (_, variables, name) => {
  expect(serverMeantBy(addressesIn(variables)[0]!, servers)?.name).toBe(name);
});

test("a user is no problem if it is empty, or if the server takes any", () => {
  expect(problems({ DB_USER: "", DB_PASSWORD: "right" })).toEqual([]);
  expect(problems({ OPEN_HOST: "localhost", OPEN_USER: "any", API_HOST: "localhost", API_USER: "any" })).toEqual([]);
});

test.each([
  [{ DB_HOST: "db" }, 'Write localhost, or set "slots": { "network": "private" }'],
  [{ DB_USER: "clerk", DB_PASS: "right" }, 'Set "services": { "db": { "settings": { "user": "clerk" } } }'],
  [{ DB_PASS: "wrong" }, 'Set "services": { "db": { "settings": { "password": "${DB_PASS}" } } }'],
  [{ DB_PASS: "" }, 'Set "services": { "db": { "settings": { "password": "" } } }'],
  [{ URL: "pg://postgres:wrong@localhost" }, '{ "password": "<the password in it>" }'],
])("the advice for %j", (dotenv, advice) => {
  const found = loginProblems({ dotenv, effective: dotenv, servers, resolvesServiceNames: false, knownHosts: [] });
  expect(found).toEqual([expect.stringContaining(advice)]);
  expect(found[0]).not.toContain("wrong");
});
