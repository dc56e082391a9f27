import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { format } from "prettier";
import { afterAll, expect, test } from "vitest";
import { compileModel } from "../compiler/compile.js";
import { interpolate } from "../kernel/interpolate.js";
import { UserError } from "../model/errors.js";
import { readCompose } from "./compose-file.js";
import { importServices, type Machine } from "./compose-services.js";
import { asJson } from "./declaration-text.js";
import { knownImage } from "./known-images.js";
import { importScripts } from "./package-scripts.js";

const root = mkdtempSync(join(tmpdir(), "nixfied-compose-"));
afterAll(() => rmSync(root, { recursive: true }));

const MACHINE: Machine = { hasServer: () => true, hasTestcontainers: false, namesIn: () => [] };
const SEEDED = { seed: 7, numRuns: 150 };

async function imported(text: string, machine = MACHINE) {
  writeFileSync(join(root, "compose.yaml"), text);
  return importServices(await readCompose(root, undefined), machine);
}

async function declarationFrom(text: string, scripts: Record<string, string> = {}) {
  const { ports, services, backing } = await imported(text);
  const { tasks, workflows } = importScripts({ manager: "npm", scripts }, backing, []);
  return { project: { id: "spec" }, ports, services, tasks, workflows };
}

const compile = (declaration: object) => compileModel(declaration, { locate: () => "draft" });

test.each([
  ["$A-${A}-$$A-$ }", "a-a-$A-$ }"],
  ["${NONE:-${A}}/${EMPTY:-x}/${EMPTY-x}", "a/x/"],
  ["${A:+yes}${NONE:+no}${A:?unset}${A:-$NONE}", "yesaa"],
  ["$NONE", undefined],
  ["$constructor", undefined],
  ["${EMPTY:?unset}", undefined],
  ["${A:-open", undefined],
  ["${A/x/y}", undefined],
  ["${A:-".repeat(50_000), undefined],
])("interpolation %#", (text, expected) => {
  expect(interpolate(text, { A: "a", EMPTY: "" })).toBe(expected);
});

test.each([
  ["postgres@sha256:abc", "postgres"],
  ["localhost:5000/library/postgres:17", "postgres"],
  ["mirror.example/docker/library/mariadb", "mysql"],
  ["mirror.example/minio/minio:latest", "minio"],
  ["acme/postgres", undefined],
  ["redis-commander", undefined],
])("the image %s", (image, preset) => {
  expect(knownImage(image)?.preset).toBe(preset);
});

test.each([
  ["postgres", { hasTestcontainers: true }, "compose", ""],
  ["postgres", {}, "host", ""],
  ["postgres", { hasServer: () => false }, "compose", "testcontainers"],
  ["postgis/postgis", {}, "host", "has PostGIS"],
  ["bitnami/postgresql", { hasServer: () => false, hasTestcontainers: true }, undefined, "apt-get install"],
])("the default source of %s with %o", async (image, machine, source, warning) => {
  const { services, warnings } = await imported(`services: { db: { image: ${image} } }`, { ...MACHINE, ...machine });
  expect((services.db as { defaultSource?: string }).defaultSource).toBe(source);
  expect(warnings.filter((line) => line.includes(" db: "))).toEqual(warning ? [expect.stringContaining(warning)] : []);
});

const many = (count: number, line: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => line(at)).join("\n");

test.each([
  ["nested more than 32 deep", `services: ${"[".repeat(100_000)}`],
  ["nested more than 32 deep", "- ".repeat(100_000)],
  ["more than 10000 keys", many(60_000, (at) => `k${at}: 1`)],
  ["the limit is 1000000", "#".repeat(1_000_001)],
  ["501 services", `services:\n${many(501, (at) => `  s${at}: { image: redis }`)}`],
  ["alias count", `a0: &a0 [x]\n${many(30, (at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]`)}`],
  ["compose.yaml:2:1: not valid YAML", "services:\n\tdb: {}"],
  ["is not a compose file", "just words"],
])("refused: %s", async (message, text) => {
  await expect(imported(text)).rejects.toThrow(message);
});

test("whatever the names, ports and needs, the declaration compiles and Prettier leaves it alone", async () => {
  const name = fc.oneof(
    fc.constantFrom("db", "DB", "d-b", "d_b", "all", "redis", "db2", "dbConsole", "9"),
    fc.string(),
  );
  const service = fc.record({
    image: fc.constantFrom("postgres", "redis", "mysql", "minio/minio", "nginx", "bitnami/redis", "other"),
    ports: fc.array(fc.tuple(fc.nat(70_000), fc.constantFrom(5432, 6379, 9000)).map((pair) => pair.join(":"))),
    depends_on: fc.array(name),
    environment: fc.dictionary(fc.constantFrom("POSTGRES_USER", "MYSQL_DATABASE", "MINIO_ROOT_USER"), fc.string()),
  });
  const scripts = fc.dictionary(fc.oneof(fc.constantFrom("build", "test", "ci", "lint"), fc.string()), fc.string());
  const property = fc.asyncProperty(fc.dictionary(name, service), scripts, async (services, named) => {
    const declaration = await declarationFrom(JSON.stringify({ services }), named);
    const text = `${asJson(declaration)}\n`;
    expect(compile(JSON.parse(text))).toEqual(compile(declaration));
    expect(await format(text, { parser: "json" })).toBe(text);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test("a damaged compose file gives a valid declaration or a user's error", async () => {
  const whole = `x: &x { image: "postgres:\${V:-17}", ports: [{ target: 5432, published: 5000 }] }
services:
  db: { <<: *x, environment: { POSTGRES_DB: shop }, volumes: ["./sql:/docker-entrypoint-initdb.d"], env_file: [e] }
  web:
    image: nginx
    depends_on: [db]
    volumes:
      - { type: bind, source: ./site, target: /usr/share/nginx/html }
`;
  const edit = fc.tuple(
    fc.nat(whole.length),
    fc.nat(6),
    fc.constantFrom("", ..."[]{}:,&*!|>'\"\n\t#$-", "null", "!reset "),
  );
  const property = fc.asyncProperty(fc.array(edit, { maxLength: 3 }), async (edits) => {
    const text = edits.reduce((so, [at, cut, added]) => so.slice(0, at) + added + so.slice(at + cut), whole);
    await declarationFrom(text).then(compile, (error) => expect(error).toBeInstanceOf(UserError));
  });
  await fc.assert(property, { ...SEEDED, numRuns: 400 });
});
