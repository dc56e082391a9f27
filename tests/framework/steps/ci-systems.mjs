// Runs the manual's workflows. Each job gets a fresh machine, and folders stand in for the CI's cache and artifacts.
import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Given, When } from "@cucumber/cucumber";
import { parse } from "yaml";
import { CONDA_DIR } from "../../../scripts/test/conda-servers.mjs";

const SLOW = { timeout: 300_000 };

/** One run of a workflow. The cache outlives it. */
class Pipeline {
  constructor(world) {
    this.world = world;
    this.id = Number(world.remembered.get("pipeline") ?? 0) + 1;
    world.remembered.set("pipeline", String(this.id));
    this.machine = world.expand("{{tmp}}/machine");
    this.checkout = join(this.machine, "checkout");
    this.cache = world.expand("{{tmp}}/cache");
    this.artifacts = world.expand(`{{tmp}}/artifacts-${this.id}`);
    this.failedJobs = [];
    for (const folder of [this.cache, this.artifacts]) mkdirSync(folder, { recursive: true });
  }

  startMachine() {
    rmSync(this.machine, { recursive: true, force: true });
    for (const folder of ["checkout", "temp"]) mkdirSync(join(this.machine, folder), { recursive: true });
  }

  checkOut() {
    cpSync(this.world.project, this.checkout, { recursive: true });
  }

  /** No registry is in reach, so the `nixfied` of this checkout stands in for what `npm ci` would install. */
  async run(script, variables) {
    const exports = Object.entries(variables).map(([name, value]) => `export ${name}="${value}"`);
    const npm = ['npm() { test "$*" = ci && installed=1; }', 'npx() { test -n "${installed-}" && "$@"; }'];
    const lines = ["set -e", `cd "${this.checkout}"`, ...npm, ...exports, script];
    this.last = await this.world.startShell(lines.join("\n")).finish();
    return this.last.exitCode === 0;
  }

  /** `paths` may have globs. They keep their place on the machine. */
  async save(store, paths) {
    const script = `mkdir -p "${store}"; for path in ${paths.join(" ")}; do if [ -e "$path" ]; then cp -R --parents "$(realpath "$path")" "${store}"; fi; done`;
    await this.world.shell(`cd "${this.checkout}"; ${script}`);
  }

  restore(store) {
    if (existsSync(join(store, this.machine))) cpSync(join(store, this.machine), this.machine, { recursive: true });
  }

  /** The steps that follow judge the last job's last command. */
  finish() {
    this.world.current = this.last;
    this.world.remembered.set("failed jobs", this.failedJobs.join(", "));
  }
}

function fillIn(value, context) {
  return String(value).replace(/\$\{\{ (\S+)(?: \|\| '(.*?)')? \}\}/g, (_, name, fallback = "") => {
    assert.ok(name in context, `the workflow uses ${name}`);
    return context[name] || fallback;
  });
}

async function runAction(pipeline, { uses, id }, inputs, context, afterJob) {
  const action = uses.replace(/^actions\/|@.*/g, "");
  const saveCache = () => pipeline.save(join(pipeline.cache, inputs.key), [inputs.path]);
  if (action === "checkout") pipeline.checkOut();
  else if (action === "cache/save") await saveCache();
  else if (action === "cache" || action === "cache/restore") {
    const keys = readdirSync(pipeline.cache).sort();
    const key = [inputs.key, inputs["restore-keys"]]
      .map((start) => keys.findLast((one) => one.startsWith(start)))
      .find(Boolean);
    context[`steps.${id}.outputs.cache-matched-key`] = key;
    if (key && !inputs["lookup-only"]) pipeline.restore(join(pipeline.cache, key));
    if (action === "cache") afterJob.push(saveCache);
  } else if (action === "upload-artifact")
    cpSync(inputs.path, join(pipeline.artifacts, inputs.name), { recursive: true });
  else if (action === "download-artifact") {
    for (const name of readdirSync(pipeline.artifacts).filter((one) => one.startsWith(inputs.pattern.replace("*", ""))))
      cpSync(join(pipeline.artifacts, name), join(pipeline.checkout, inputs.path, name), { recursive: true });
  } else assert.equal(action, "setup-node");
}

async function runGithubJob(pipeline, job, context) {
  const filled = (values = {}) =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, fillIn(value, context)]));
  const afterJob = [];
  let hasPassed = true;
  // Each step is a shell of its own, so it must be told that an earlier one has installed the packages.
  const variables = { RUNNER_TEMP: context["runner.temp"] };
  for (const step of job.steps) {
    if (!hasPassed && step.if !== "always()") continue;
    if (step.uses) await runAction(pipeline, step, filled(step.with), context, afterJob);
    else hasPassed = await pipeline.run(fillIn(step.run, context), { ...variables, ...filled(step.env) });
    if (step.run === "npm ci") variables.installed = "1";
  }
  if (hasPassed) for (const action of afterJob) await action();
  return { hasPassed, outputs: filled(job.outputs) };
}

When("GitHub runs the project's workflow", SLOW, async function () {
  const pipeline = new Pipeline(this);
  const { jobs } = parse(readFileSync(this.path(".github/workflows/ci.yml"), "utf8"));
  const shared = { "github.run_id": pipeline.id, "runner.temp": join(pipeline.machine, "temp") };
  for (const [name, job] of Object.entries(jobs)) {
    if (pipeline.failedJobs.length > 0 && job.if !== "always()") continue;
    const shards = job.strategy?.matrix.shard ?? [undefined];
    for (const shard of shards) {
      pipeline.startMachine();
      const context = { ...shared, "matrix.shard": shard, "strategy.job-total": shards.length };
      const { hasPassed, outputs } = await runGithubJob(pipeline, job, context);
      if (!hasPassed) pipeline.failedJobs.push(name);
      for (const [key, value] of Object.entries(outputs)) shared[`needs.${name}.outputs.${key}`] = value;
    }
  }
  pipeline.finish();
});

async function runGitlabJob(pipeline, { cache, artifacts, script, variables }, place, stores) {
  const cached = join(pipeline.cache, cache.key.replace("$CI_NODE_INDEX", place.CI_NODE_INDEX));
  pipeline.startMachine();
  pipeline.checkOut();
  if (cache.policy !== "push") pipeline.restore(cached);
  for (const store of stores.earlier) pipeline.restore(store);
  const hasPassed = await pipeline.run(script.join("\n"), {
    CI_PROJECT_DIR: pipeline.checkout,
    ...place,
    ...variables,
  });
  if (hasPassed && cache.policy !== "pull") await pipeline.save(cached, cache.paths);
  if (artifacts && (hasPassed || artifacts.when === "always")) await pipeline.save(stores.own, artifacts.paths);
  return hasPassed;
}

When("GitLab runs the project's pipeline", SLOW, async function () {
  const pipeline = new Pipeline(this);
  const { stages, ...jobs } = parse(readFileSync(this.path(".gitlab-ci.yml"), "utf8"));
  for (const [at, stage] of stages.entries()) {
    const [name, job] = Object.entries(jobs).find(([, one]) => one.stage === stage);
    if (pipeline.failedJobs.length > 0 && job.when !== "always") continue;
    const earlier = stages.slice(0, at).map((one) => join(pipeline.artifacts, one));
    for (let index = 1; index <= (job.parallel ?? 1); index++) {
      const place = { CI_NODE_TOTAL: job.parallel ?? 1, ...(job.parallel && { CI_NODE_INDEX: index }) };
      const hasPassed = await runGitlabJob(pipeline, job, place, { earlier, own: join(pipeline.artifacts, stage) });
      if (!hasPassed) pipeline.failedJobs.push(name);
    }
  }
  pipeline.finish();
});

Given("actionlint from conda-forge", function () {
  const folders = existsSync(CONDA_DIR) ? readdirSync(CONDA_DIR).filter((name) => name.startsWith("actionlint-")) : [];
  const bin = folders.map((name) => join(CONDA_DIR, name, "ready/bin")).find(existsSync);
  if (bin === undefined) {
    this.attach("SKIP: actionlint is not installed; `npm test -- --full` installs it, with micromamba");
    return "skipped";
  }
  this.remembered.set("actionlint", join(bin, "actionlint"));
});
