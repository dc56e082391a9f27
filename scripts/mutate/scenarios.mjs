// The second stage: builds the command with every mutant in it, and runs scenarios on those that vitest left alive.
import { execFileSync, fork } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { loadSources } from "@cucumber/cucumber/api";

/** @typedef {import("../mutate.mjs").Mutant} Mutant */
/** @typedef {{ name: string, durationMs: number, covered: Set<string> }} Scenario */
/** @typedef {"Survived" | "Killed" | "Timeout"} Outcome */

/** These need a Docker engine, which only `npm test` sets up. */
const TAGS = "not @needs-docker and not @needs-testcontainers";
const FIRST_RUN_LIMIT_MS = 300_000;

/** A cucumber process with its own copy of the build, so that each can have another mutant switched on. */
class Worker {
  /** @type {import("node:child_process").ChildProcess | undefined} */
  #child;

  /** @param {string} sandbox @param {number} number */
  constructor(sandbox, number) {
    this.folder = `${sandbox}-${number}`;
    cpSync(sandbox, this.folder, { recursive: true, verbatimSymlinks: true });
  }

  /** @param {string} scenario @param {string} mutantId Empty for none. @param {number} limitMs @returns {Promise<Outcome>} */
  async run(scenario, mutantId, limitMs) {
    const child = (this.#child ??= await this.#start());
    writeFileSync(join(this.folder, "active-mutant"), mutantId);
    writeFileSync(join(this.folder, "covered"), "");
    child.send(scenario);
    try {
      const [hasPassed] = await once(child, "message", { signal: AbortSignal.timeout(Math.round(limitMs)) });
      return hasPassed ? "Survived" : "Killed";
    } catch {
      await this.stop();
      return "Timeout";
    }
  }

  /** The ids of the mutants whose code the last scenario ran. */
  covered() {
    return new Set(readFileSync(join(this.folder, "covered"), "utf8").split(" "));
  }

  async stop() {
    if (this.#child?.kill()) await once(this.#child, "exit");
    this.#child = undefined;
  }

  async #start() {
    // The steps hold some of the kernel too, and must judge with the sound one.
    writeFileSync(join(this.folder, "active-mutant"), "");
    const child = fork("scripts/mutate/worker.mjs", {
      cwd: this.folder,
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    });
    await once(child, "message");
    return child;
  }
}

/**
 * @template Item
 * @param {Worker[]} workers @param {Item[]} items @param {(worker: Worker, item: Item) => Promise<void>} work
 */
async function shareOut(workers, items, work) {
  const queue = items.values();
  await Promise.all(
    workers.map(async (worker) => {
      for (const item of queue) await work(worker, item);
    }),
  );
}

/** @param {string} sandbox @param {Mutant[]} mutants */
function build(sandbox, mutants) {
  const switchOn = `import ${JSON.stringify(join(sandbox, "scripts/mutate/switch.mjs"))};\n`;
  for (const path of new Set(mutants.map(({ file }) => join(sandbox, file))))
    writeFileSync(path, switchOn + readFileSync(path, "utf8"));
  writeFileSync(join(sandbox, "active-mutant"), "");
  execFileSync(process.execPath, ["scripts/build.mjs", "--bundles-only"], { cwd: sandbox, stdio: "inherit" });
}

/**
 * Runs each scenario with no mutant, to learn what it covers. One that fails is left out.
 * @param {Worker[]} workers @param {string[]} paths @returns {Promise<Scenario[]>}
 */
async function measure(workers, paths) {
  const { plan } = await loadSources({ defaultDialect: "en", paths, names: [], tagExpression: TAGS, order: "defined" });
  console.error(`INFO: running ${plan.length} scenarios with no mutant`);
  /** @type {Scenario[]} */
  const scenarios = [];
  await shareOut(workers, plan, async (worker, { uri, location }) => {
    const [name, began] = [`${uri}:${location.line}`, performance.now()];
    if ((await worker.run(name, "", FIRST_RUN_LIMIT_MS)) === "Survived")
      scenarios.push({ name, durationMs: performance.now() - began, covered: worker.covered() });
    else console.error(`WARN: ${name} fails with no mutant, and is left out`);
  });
  return scenarios;
}

/**
 * Yields the scenarios that run a mutant's code, the likeliest killer first: a quick one that has killed a mutant close
 * by, or that runs code close by which few others do. Code that an earlier choice ran counts for less, so that the
 * choices differ from one another.
 * @param {Mutant} mutant @param {Mutant[]} mutants @param {Map<string, Scenario[]>} covering @param {number} count
 * @returns {Generator<Scenario>}
 */
function* candidatesFor(mutant, mutants, covering, count) {
  const neighbours = mutants
    .filter(({ file }) => file === mutant.file)
    .map(({ id, line, scenario }) => {
      const nearness = 1 / (10 + Math.abs(line - mutant.line));
      return { id, killer: scenario, nearness, weight: nearness / (covering.get(id)?.length ?? 1) };
    });
  /** @param {Scenario} scenario */
  const rankOf = ({ name, covered, durationMs }) =>
    neighbours.reduce(
      (sum, { id, killer, nearness, weight }) =>
        sum + (covered.has(id) ? weight : 0) + (killer === name ? nearness : 0),
      0,
    ) / Math.sqrt(durationMs);
  const left = new Set(covering.get(mutant.id));
  for (let chosen = 0; chosen < count && left.size > 0; chosen++) {
    const ranked = [...left].map((scenario) => ({ scenario, rank: rankOf(scenario) }));
    const { scenario } = ranked.reduce((best, other) => (other.rank > best.rank ? other : best));
    yield scenario;
    left.delete(scenario);
    for (const neighbour of neighbours) if (scenario.covered.has(neighbour.id)) neighbour.weight /= 10;
  }
}

/**
 * Load or chance must not count as a kill, so the scenario has to fail, pass without the mutant, and fail again.
 * @param {Worker} worker @param {Scenario} scenario @param {Mutant} mutant @returns {Promise<Outcome>}
 */
async function outcomeOf(worker, { name, durationMs }, { id }) {
  const limitMs = 10_000 + 4 * durationMs;
  if ((await worker.run(name, id, limitMs)) === "Survived") return "Survived";
  if ((await worker.run(name, "", limitMs)) !== "Survived") return "Survived";
  return worker.run(name, id, limitMs);
}

/**
 * Updates the status of each mutant that is still alive.
 * @param {Mutant[]} mutants @param {{ sandbox: string, features: string[], tries: number }} options
 */
export async function tryScenarios(mutants, { sandbox, features, tries }) {
  const alive = mutants.filter(({ status }) => status === "Survived" || status === "NoCoverage");
  if (alive.length === 0) return;
  build(sandbox, mutants);
  // Scenarios spend part of their time waiting.
  const workers = Array.from({ length: Math.min(availableParallelism() + 1, 12) }, (_, at) => new Worker(sandbox, at));
  const scenarios = await measure(workers, features);
  const covering = new Map(mutants.map(({ id }) => [id, scenarios.filter(({ covered }) => covered.has(id))]));
  await shareOut(workers, alive, async (worker, mutant) => {
    for (const scenario of candidatesFor(mutant, mutants, covering, tries)) {
      mutant.status = await outcomeOf(worker, scenario, mutant);
      if (mutant.status === "Survived") continue;
      mutant.scenario = scenario.name;
      break;
    }
    const { status, file, line, column, scenario = "" } = mutant;
    console.error(`INFO: ${alive.indexOf(mutant) + 1}/${alive.length} ${file}:${line}:${column} ${status} ${scenario}`);
  });
  await Promise.all(workers.map((worker) => worker.stop()));
}
