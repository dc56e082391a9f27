import fc from "fast-check";
import { expect, test } from "vitest";
import { compileModel, publishAssets } from "../../../src/compiler/compile.js";
import { parseJsonDeclaration } from "../../../src/compiler/load/json.js";
import { transpile } from "../../../src/compiler/load/transpile.js";
import { UserError } from "../../../src/model/errors.js";
import { decodeText } from "../../../src/model/text.js";
import { parseDotenv } from "../../../src/runtime/workspace/dotenv.js";
import { damagedBytes, damagedValue } from "./damage.js";
import { seeded } from "./random-workflow.js";

const FILE = "nixfied.config.json";
const DECLARATION = {
  project: { id: "café" },
  envs: { dev: { offset: 0 }, test: { offset: 10 } },
  slots: { max: 3, stride: 2, default: "auto" },
  ports: { api: 3000 },
  env: { URL: "http://localhost:${API_PORT}" },
  graph: { excludedServices: ["redis"] },
  isolation: { slots: [1], envs: ["dev"], allow: { ports: [80] } },
  services: {
    postgres: { settings: { databases: ["app"] }, sources: { a: { embedded: true }, b: { image: "postgres:17" } } },
    redis: { sources: { far: { external: { urlEnv: "REDIS" } } } },
    api: {
      command: "serve",
      needs: ["postgres"],
      ports: { http: "api" },
      probes: {
        ready: [
          { kind: "http", path: "/" },
          { kind: "log", pattern: "up" },
        ],
      },
      ops: { seed: { command: "seed" } },
    },
  },
  tasks: {
    "task.a": { command: "one\ntwo", retryBackoffSec: [1], workdir: "web" },
    "task.b": { command: "b", needs: ["task.a"], requirements: { services: ["api"] } },
    "task.c": { command: "c", needs: ["task.b"], requirements: { services: ["redis"] } },
  },
  workflows: {
    "workflow.ci.full": {
      postRun: { tasks: ["task.a"] },
      units: { b: { taskId: "task.b", when: { envPresent: ["CI"] } }, c: { taskId: "task.c", needs: ["b"] } },
    },
  },
};
const TEXT = JSON.stringify(DECLARATION, null, 2);

function compile(bytes: Buffer) {
  const { raw, ...origin } = parseJsonDeclaration(FILE, decodeText(bytes, FILE));
  return publishAssets(compileModel(raw, { ...origin, root: "/project" }));
}

/** Whether it was refused. Anything but a usage error whose every line names the file fails the test. */
async function isRefused(read: () => unknown): Promise<boolean> {
  try {
    await read();
    return false;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    expect(error.exitCode).toBe(2);
    expect(error.lines.length).toBeGreaterThan(0);
    for (const line of error.lines) expect(line.startsWith(FILE), line).toBe(true);
    return true;
  }
}

test.each([
  ["bytes", damagedBytes(TEXT), compile],
  ["values", damagedValue(DECLARATION).map((value) => Buffer.from(JSON.stringify(value))), compile],
  ["TypeScript", damagedBytes(`export default ${TEXT};`), (bytes) => transpile(`${FILE}.ts`, decodeText(bytes, FILE))],
  [".env", damagedBytes('export A=1\nB="two\nlines" # note\nC=é\n'), (bytes) => parseDotenv(decodeText(bytes, FILE))],
])("damaged %s: read, or refused with the place", async (_what, files, read) => {
  const verdicts = new Set();
  const property = fc.asyncProperty(files, async (bytes) => void verdicts.add(await isRefused(() => read(bytes))));
  await fc.assert(property, seeded(Number(process.env.RUNS ?? 600)));
  expect(verdicts.size).toBe(2);
});

test.each([
  ["a byte-order mark", Buffer.from(`\uFEFF${TEXT}`)],
  ["UTF-16", Buffer.from(`\uFEFF${TEXT}`, "utf16le")],
  ["UTF-16, big-endian, without a mark", Buffer.from(TEXT, "utf16le").swap16()],
  ["CRLF", Buffer.from(TEXT.replaceAll("\n", "\r\n"))],
  ["CR", Buffer.from(`// note\n${TEXT}`.replaceAll("\n", "\r"))],
  ["no-break spaces", Buffer.from(TEXT.replace(/^ +/gm, "\u00a0\u00a0"))],
  ["its keys in another order", Buffer.from(JSON.stringify(Object.fromEntries(Object.entries(DECLARATION).reverse())))],
])("a declaration with %s gives the clean file's assets", (_form, bytes) => {
  expect(compile(bytes)).toEqual(compile(Buffer.from(TEXT)));
});

test.each([
  ["a code page", Buffer.from(TEXT, "latin1"), /:3: not UTF-8/],
  ["deep nesting", Buffer.from("[".repeat(1_000_000)), /nested more than 32 deep/],
  ["deep nesting behind stray brackets", Buffer.from('{"a":]'.repeat(100_000)), /not valid JSON/],
  ["a key that would reach the prototype", Buffer.from('{"project":{"id":"a"},"env":{"__proto__":"x"}}'), /__proto__/],
])("%s is refused at once", (_form, bytes, message) => {
  expect(() => compile(bytes)).toThrow(message);
});
