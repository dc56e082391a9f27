import {
  chmodSync,
  existsSync,
  lstatSync,
  readlinkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { compileModel, publishAssets } from "../../compiler/compile.js";
import { planRun } from "../../kernel/plan.js";
import { readAssets } from "../workspace/assets.js";
import type { Workspace } from "../workspace/workspace.js";
import { UnitCache } from "./unit-cache.js";

const base = mkdtempSync(join(tmpdir(), "nixfied-cache-"));
afterAll(() => rmSync(base, { recursive: true }));

/** All that a command could learn from a path and what is below it, with links followed. */
function describe(root: string, name: string): string {
  const file = join(root, name);
  const link = lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink() ? readlinkSync(file) : "";
  if (!existsSync(file) || name.length > 40) return `${name} ${link} missing\n`;
  if (statSync(file).isFile()) return `${name} ${link} ${statSync(file).mode} ${readFileSync(file, "utf8")}`;
  return [`${name} ${link} folder\n`, ...readdirSync(file).map((inner) => describe(root, `${name}/${inner}`))].join("");
}

/** What each task's command does, given its text and its variable. It returns its exit code and its log. */
const COMMANDS: Record<string, (root: string, command: string, value: string) => [number, string]> = {
  first(root, command, word) {
    rmSync(join(root, "gen"), { recursive: true, force: true });
    mkdirSync(join(root, "gen/empty"), { recursive: true });
    writeFileSync(join(root, "gen/all"), describe(root, "src"), { mode: command === "c0" ? 0o700 : 0o640 });
    writeFileSync(join(root, "gen", word), command);
    symlinkSync("all", join(root, "gen/link"));
    return [0, `made ${word}`];
  },
  second(root, command, passed) {
    writeFileSync(join(root, "out"), describe(root, "gen") + describe(root, "lib"));
    return [Number(describe(root, "lib").includes("bad")), `${command} ${passed}`];
  },
};

const path = fc.constantFrom("src/a", "src/b", "src/.c", "src/deep/a", "lib", "elsewhere/x", "elsewhere/y");
const step = fc.oneof(
  { weight: 3, arbitrary: fc.record({ op: fc.constant("edit"), path, text: fc.constantFrom("one", "two", "bad") }) },
  fc.record({ op: fc.constant("rename"), path, to: path }),
  fc.record({ op: fc.constant("delete"), path: fc.oneof(path, fc.constantFrom("gen", "gen/all", "out")) }),
  fc.record({
    op: fc.constant("link"),
    path: fc.constantFrom("src/a", "src/l"),
    to: fc.constantFrom("../elsewhere/x", "../elsewhere/y", "../elsewhere", "b", "gone"),
  }),
  fc.record({
    op: fc.constant("chmod"),
    path: fc.oneof(path, fc.constant("gen/all")),
    mode: fc.constantFrom(0o644, 0o755, 0o600),
  }),
  fc.record({
    op: fc.constant("edit"),
    path: fc.constantFrom("gen/all", "gen/junk", "out"),
    text: fc.constant("junk"),
  }),
  fc.record({
    op: fc.constant("set"),
    name: fc.constantFrom("first", "second", "WORD", "PASSED", "needs"),
    value: fc.nat(1),
  }),
  fc.record({ op: fc.constant("damage"), at: fc.nat(), byte: fc.nat() }),
);
type Step = Record<string, string & number>;

function change(root: string, { op, path: name, to, text, mode }: Step) {
  const file = join(root, name ?? "");
  const before = statSync(file, { throwIfNoEntry: false });
  try {
    mkdirSync(dirname(file), { recursive: true });
    if (op === "edit") writeFileSync(file, `${text}\n`);
    // Times must never be what tells of a change.
    if (op === "edit" && before) utimesSync(file, before.atime, before.mtime);
    if (op === "rename") renameSync(file, join(root, to!));
    if (op === "delete" || op === "link") rmSync(file, { recursive: true, force: true });
    if (op === "link") symlinkSync(to!, file);
    if (op === "chmod" && before?.isFile()) chmodSync(file, mode!);
  } catch {
    // The step does not fit the files as they are, in either project.
  }
}

/** Runs both tasks, through the cache or without it, and returns their results and the files that they leave. */
function run(root: string, set: Record<string, number>, usesCache: boolean) {
  const tasks = {
    first: {
      command: `c${set.first}`,
      inputs: ["src/**"],
      outputs: ["gen/**"],
      env: { WORD: `w${set.WORD}` },
    },
    second: {
      command: `c${set.second}`,
      inputs: ["lib", ...(set.needs ? [] : ["gen"])],
      outputs: ["out"],
      passThroughEnv: ["PASS*"],
      needs: set.needs ? ["first"] : [],
    },
  };
  const workflows = { all: { units: { first: { taskId: "first" }, second: { taskId: "second" } } } };
  const assets = readAssets({
    files: publishAssets(compileModel({ project: { id: "p" }, tasks, workflows }, { locate: () => "" })),
  });
  const state = `${root}-state`;
  const context = {
    root,
    checkout: root,
    stateRoot: state,
    projectDir: state,
    checkoutDir: join(state, "own"),
    slotDir: join(state, "slot"),
    env: "dev",
    slot: 0,
    excluded: [],
  };
  const caller = { PATH: process.env.PATH, PASSED: `p${set.PASSED}` };
  const workspace = { assets, context, caller, dotenv: {}, dotenvTemplates: {} } as unknown as Workspace;
  const plan = planRun(assets, {
    target: { kind: "workflow", id: "all" },
    excluded: [],
    holds: () => true,
    only: [],
    forceParallel: false,
    variables: {},
    processors: () => 1,
  });
  const cache = usesCache
    ? new UnitCache({ workspace, plan, exportsOf: () => ({}), argumentsOf: () => [], force: false, note() {} })
    : undefined;
  let [hits, isQuiet] = [0, true];
  const results = plan.units.map((unit) => {
    const hit = cache?.lookUp(unit, isQuiet);
    if (hit !== undefined) return (hits++, [0, hit.logBytes.toString()]);
    isQuiet = false;
    const { command, env } = assets.model.tasks[unit.taskId]!;
    const [status, stdout] = COMMANDS[unit.taskId]!(root, command, env.WORD ?? caller.PASSED);
    writeFileSync(`${root}.log`, stdout);
    if (status === 0)
      cache?.store(unit, { log: `${root}.log`, stretches: [[1, Buffer.byteLength(stdout)]], durationMs: 1 });
    return [status, stdout];
  });
  cache?.close();
  return {
    hits,
    seen: [results, describe(root, "gen"), describe(root, "out")],
  };
}

function damage(root: string, at: number, byte: number) {
  const folder = `${root}-state/cache/units`;
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const file = join(folder, names[at % names.length] ?? "");
  if (names.length === 0) return;
  const bytes = readFileSync(file);
  bytes[byte % bytes.length]! ^= 1;
  writeFileSync(file, bytes);
}

test("after any changes, a run with the cache gives what a run without it does", () => {
  let hits = 0;
  const property = fc.property(fc.array(fc.array(step, { maxLength: 2 }), { minLength: 6, maxLength: 8 }), (rounds) => {
    const [cached, plain] = [mkdtempSync(join(base, "a")), mkdtempSync(join(base, "b"))];
    const set: Record<string, number> = { first: 0, second: 0, WORD: 0, PASSED: 0, needs: 1 };
    const start = ["src/a", "lib", "elsewhere/x"].map((name) => ({ op: "edit", path: name, text: "one" }));
    for (const steps of [start, ...rounds] as Step[][]) {
      for (const one of steps) {
        if (one.op === "set") set[one.name!] = one.value!;
        else if (one.op === "damage") damage(cached, one.at!, one.byte!);
        else for (const root of [cached, plain]) change(root, one);
      }
      const result = run(cached, set, true);
      expect(result.seen).toEqual(run(plain, set, false).seen);
      hits += result.hits;
    }
  });
  fc.assert(property, { seed: 18, numRuns: 40, endOnFailure: true });
  expect(hits).toBeGreaterThan(50);
});
