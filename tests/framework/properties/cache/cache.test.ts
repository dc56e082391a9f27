import { join } from "node:path";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { withDir } from "tmp-promise";
import { expect, onTestFinished, test } from "vitest";
import { shellQuote } from "../../../../src/model/shell-quote.js";
import { reasonToSkip } from "../../../../steps/support/needs.js";
import { PortBlock } from "../../../../steps/support/ports.js";
import { CommandWorld } from "./by-command.js";
import { InProcessWorld } from "./in-process.js";
import { randomProject, type RandomProject } from "./random-project.js";
import { World } from "./world.js";

// `CASES=2000 SEED=7 npx vitest run tests/framework/properties/cache` runs a longer test.
const CASES = Number(process.env.CASES ?? 60);
const SEED = Number(process.env.SEED ?? 1);
const TIMEOUT_MS = 180_000 + CASES * 3000;
const TOOLS = [process.execPath, fileURLToPath(new URL("tools.mjs", import.meta.url))].map(shellQuote).join(" ");

function declarationOf({ tasks }: RandomProject, db: object, port: number) {
  const taskOf = (args: string[], usesRows: boolean) => ({
    command: [TOOLS, ...args].join(" "),
    requirements: { services: usesRows ? ["db"] : [] },
  });
  return {
    project: { id: "generated" },
    ports: { db: port },
    slots: { network: "shared" },
    services: { db },
    tasks: {
      ...Object.fromEntries(
        tasks.map(({ id, args, usesRows, ...rest }) => [id, { ...taskOf(args, usesRows), ...rest }]),
      ),
      "list-rows": taskOf(["list-rows"], true),
      "drop-rows": taskOf(["drop-rows"], true),
    },
    workflows: {
      all: { units: Object.fromEntries(tasks.map(({ id }) => [id, { taskId: id }])), execution: { failFast: false } },
    },
  };
}

/** Takes the same steps with and without the cache, compares all that they leave, and returns the number of hits. */
async function compare(project: RandomProject, Cached: typeof World, declaration: object, folder: string) {
  const plain = new World(project, join(folder, "plain"), declaration);
  const cached = new Cached(project, join(folder, "cached"), declaration);
  for (const [at, { changes, target, ...options }] of project.rounds.entries()) {
    for (const change of changes) for (const world of [plain, cached]) world.apply(change);
    const run = { target: project.tasks[target]?.id ?? "all", ...options };
    expect(await cached.run(run), `the outcomes of round ${at}`).toEqual(await plain.run(run));
    expect(cached.files(), `the files after round ${at}`).toEqual(plain.files());
    // Reading a real server's rows starts it, and the next migration then runs. So that is done only now and then.
    if (Cached !== CommandWorld || at % 5 === 4)
      expect(cached.rows(), `the rows after round ${at}`).toEqual(plain.rows());
  }
  return cached.hits;
}

async function check(Cached: typeof World, db: object, port: number, numRuns: number) {
  let hits = 0;
  const property = fc.asyncProperty(fc.noBias(randomProject), async (project) => {
    const declaration = declarationOf(project, db, port);
    hits += await withDir(({ path }) => compare(project, Cached, declaration, path), { unsafeCleanup: true });
  });
  await fc.assert(property, { seed: SEED, numRuns, endOnFailure: true });
  // A cache that never hits would pass too.
  expect(hits).toBeGreaterThan(numRuns * 2);
}

test(
  "in generated projects, the cache leaves every file and row as a run without it does",
  () => check(InProcessWorld, { command: "true" }, 20_000, CASES),
  TIMEOUT_MS,
);

test.skipIf(reasonToSkip("postgres"))(
  "so does the built command, with a real PostgreSQL",
  async () => {
    const block = await PortBlock.reserve();
    onTestFinished(() => block.release());
    await check(CommandWorld, { preset: "postgres" }, block.base("db"), Math.ceil(CASES / 30));
  },
  TIMEOUT_MS,
);
