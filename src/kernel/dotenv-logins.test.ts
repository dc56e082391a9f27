import { expect, test } from "vitest";
import { loginProblems } from "./dotenv-logins.js";

const servers = [
  { name: "db", preset: "postgres", ports: [5432, 5442], login: { user: "postgres", password: "right" } },
  { name: "cache", preset: "redis", ports: [6379], login: { password: null } },
  { name: "open", preset: "redis", ports: [6400], login: { password: "" } },
  { name: "api", preset: null, ports: [3000] },
];

const problems = (dotenv: Record<string, string>, more = {}) =>
  loginProblems({ dotenv, effective: dotenv, servers, hasOwnNames: false, knownHosts: ["known"], ...more }).map(
    (text) => text.split(" ").slice(0, 4).join(" "),
  );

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
  expect(problems({ DB_HOST: "db" }, { hasOwnNames: true })).toEqual([]);
  expect(problems({ DB_PASSWORD: "wrong" }, { effective: { DB_PASSWORD: "the slot's" } })).toEqual([]);
});
