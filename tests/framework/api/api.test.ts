import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { EXIT_CODE_OF } from "../../../src/model/errors.js";
import { collect, sampleProject } from "./sample.js";

const entryPoint = createRequire(import.meta.url).resolve("nixfied/api");
const { openProject, NixfiedError } = await import(entryPoint);

const outputOf = async (project, runId) => (await collect(project.runs.logs(runId))).map(({ text }) => text).join("");

/** Starts the task that never ends, and waits until its command is running. */
async function startForever(project, slot, signal?) {
  let finished;
  const runId = await new Promise((onStart) => (finished = slot.run("task.forever", { signal, onStart })));
  for await (const { text } of project.runs.logs(runId, { follow: true })) if (text.includes("waiting")) break;
  return { runId, finished };
}

test("a task runs with the caller's variables, and its record and log can be read back", async () => {
  const { cwd, env, command } = await sampleProject();
  const project = await openProject({ cwd, env: { ...env, WHO: "the caller" } });
  const slot = await project.slot();
  expect(await slot.plan("use")).toEqual(JSON.parse((await command("use", "--dry-run", "--json")).stdout));

  const { errors, ...record } = await slot.run("greet", { args: ["Ada"] });
  expect([record.target, record.status, errors]).toEqual(["task.greet", "passed", []]);
  expect(await outputOf(project, record.runId)).toBe("hello Ada from the caller\n");
  expect(await project.runs.get(record.runId.slice(0, 8))).toEqual(record);

  expect(await slot.run("task.fail")).toMatchObject({ status: "failed", exitCode: 7 });
  expect((await project.runs.list()).map(({ target }) => target)).toEqual(["task.fail", "task.greet"]);
  expect(await project.runs.list({ limit: 1 })).toHaveLength(1);
});

test("a run takes its shard from the caller's variables, and its times from the caller's folder", async () => {
  const units = { a: { taskId: "task.greet" }, b: { taskId: "task.greet" }, c: { taskId: "task.greet" } };
  const { cwd, env } = await sampleProject(() => ({ workflows: { "workflow.ci": { units } } }));
  const times = Object.entries({ a: 1, b: 1, c: 9 }).map(([name, durationMs]) => ({
    name,
    status: "passed",
    durationMs,
  }));
  writeFileSync(join(cwd, "times.json"), JSON.stringify({ version: 1, units: times }));
  const slot = await (await openProject({ cwd, env: { ...env, CI_NODE_INDEX: "1", CI_NODE_TOTAL: "2" } })).slot();
  expect((await slot.plan("ci", { shard: "2/2" })).units).toMatchObject([{ name: "b" }]);
  expect((await slot.run("ci", { shard: "auto", shardTimes: "times.json" })).units).toMatchObject([{ name: "c" }]);
  await expect(slot.plan("ci", { shard: { index: 1 } })).rejects.toMatchObject({ code: "usage" });
});

test("a signal stops a run and its processes, and one that has aborted already starts nothing", async () => {
  const { cwd, env, nothingRuns } = await sampleProject();
  const project = await openProject({ cwd, env });
  const slot = await project.slot();
  const controller = new AbortController();
  const { finished } = await startForever(project, slot, controller.signal);
  controller.abort();
  expect(await finished).toMatchObject({ status: "canceled", exitCode: 143 });
  await nothingRuns();
  await expect(slot.run("task.greet", { signal: controller.signal })).rejects.toMatchObject({ code: "aborted" });
  expect(await project.runs.list()).toHaveLength(1);
});

test("stopping one run leaves the calling program and its other runs alone", async () => {
  const { cwd, env, command, nothingRuns } = await sampleProject();
  const project = await openProject({ cwd, env });
  const slot = await project.slot();
  const first = await startForever(project, slot);
  const second = await startForever(project, slot);
  expect(await command("stop-run", first.runId)).toMatchObject({ exitCode: 0 });
  expect((await first.finished).status).toBe("canceled");
  expect((await project.checkouts())[0].runs.map(({ runId }) => runId)).toEqual([second.runId]);
  expect(await project.runs.stop(second.runId)).toBe(true);
  expect((await second.finished).status).toBe("canceled");
  expect(await project.runs.stop(second.runId)).toBe(false);
  await nothingRuns();
});

test("the events show a service's phases and the slot's runs, whoever causes them", async () => {
  const { cwd, env, command, nothingRuns } = await sampleProject();
  const messages = [];
  const project = await openProject({ cwd, env, onMessage: (message) => messages.push(message) });
  const slot = await project.slot();
  const web = slot.service("web");
  const controller = new AbortController();
  const seen = [];
  const following = (async () => {
    for await (const event of slot.events({ signal: controller.signal })) seen.push(event.type);
  })();

  const { ports, services } = await slot.describe();
  expect(await web.start()).toMatchObject({ status: "up", ports: { http: ports.web } });
  await expect.poll(() => seen, { timeout: 60_000 }).toEqual(["service.starting", "service.ready"]);
  expect(await (await fetch(services.web.url)).text()).toBe(`hello from ${ports.web}`);
  expect(await web.health()).toMatchObject({ status: "ok" });
  expect(messages).toContainEqual({ level: "OK", text: expect.stringContaining("service web is ready") });
  await expect.poll(async () => (await collect(web.logs())).join(""), { timeout: 60_000 }).toContain("listening");

  await (await project.slot({ slot: 1 })).run("task.greet");
  await command("greet");
  expect(await web.stop()).toMatchObject({ status: "down" });
  await nothingRuns();
  controller.abort();
  await following;
  expect(seen.slice(2)).toEqual(["run.started", "unit.started", "unit.ended", "run.ended", "service.stopped"]);
});

test("the events include a run that has borrowed another slot", async () => {
  const { cwd, env } = await sampleProject();
  const slot = await (await openProject({ cwd, env })).slot();
  await slot.service("web").start();
  const controller = new AbortController();
  const events = slot.events({ signal: controller.signal });
  const record = await slot.run("task.use", { freshData: true });
  controller.abort();
  expect(record.slot).not.toBe(0);
  expect((await collect(events)).map(({ type }) => type)).toEqual(
    expect.arrayContaining(["run.started", "service.ready", "unit.ended", "run.ended"]),
  );
});

test("a signal ends the start of a service that never becomes ready", async () => {
  const { cwd, env, declare, nothingRuns } = await sampleProject();
  declare({ services: { web: { command: "sleep 600", ports: { http: "web" }, readyTimeoutSec: 600 } } });
  const slot = await (await openProject({ cwd, env })).slot();
  const controller = new AbortController();
  const events = slot.events();
  const { signal } = controller;
  const outcomes = Promise.allSettled([slot.service("web").start({ signal }), slot.service("web").ready({ signal })]);
  for await (const { type } of events) if (type === "service.starting") break;
  controller.abort();
  expect((await outcomes).map(({ reason }) => reason?.code)).toEqual(["aborted", "aborted"]);
  await nothingRuns();
});

test("a mistyped option or a missing argument is refused before anything runs", async () => {
  const { cwd, env } = await sampleProject();
  const project = await openProject({ cwd, env });
  const slot = await project.slot();
  const refusal = (message) => ({ code: "usage", message: expect.stringContaining(message) });
  await expect(slot.run("task.greet", { freshdata: true })).rejects.toMatchObject(refusal('"freshData"'));
  await expect(slot.run()).rejects.toMatchObject(refusal("run: argument 1 must be a string"));
  await expect(project.slot(3)).rejects.toMatchObject(refusal("env, slot, excludeServices"));
  await expect(project.down({ al: true })).rejects.toMatchObject(refusal('"all"'));
  await expect(slot.service("web").rollback({ name: "a" })).rejects.toMatchObject(refusal("must be a string"));
  await expect(openProject()).rejects.toMatchObject(refusal("cwd, env"));
  expect(() => slot.service("web").logs({ tail: 1 })).toThrow(NixfiedError);
  expect(await project.runs.list()).toEqual([]);
});

test("errors have the same code in the API and under --json", async () => {
  const { cwd, env, declare, command } = await sampleProject();
  const project = await openProject({ cwd, env });
  const slot = await project.slot();
  const expectCode = async (code, call, ...words) => {
    const error = await call().then(
      () => undefined,
      (thrown) => thrown,
    );
    expect(error).toBeInstanceOf(NixfiedError);
    expect([error.code, error.exitCode]).toEqual([code, EXIT_CODE_OF[code]]);
    expect(JSON.parse((await command(...words, "--json")).stdout)).toMatchObject({
      ok: false,
      code,
      exitCode: error.exitCode,
    });
  };
  const start = () => slot.service("web").start();
  await expectCode("unknown-task", () => slot.run("task.gret"), "run-task", "task.gret");
  await expectCode("unknown-service", () => slot.service("wbe").status(), "svc", "wbe", "status");
  await expectCode("unknown-run", () => collect(project.runs.logs("ffff")), "runs", "ffff");
  await expectCode("usage", () => project.runs.list({ limit: 0 }), "runs", "--limit", "0");
  const above = dirname(cwd);
  await expectCode("no-declaration", () => openProject({ cwd: above, env }), "ports", "--project", above);

  const stranger = createServer();
  onTestFinished(() => void stranger.close());
  const { ports } = await slot.describe();
  await new Promise((listening) => stranger.listen(ports.web, "127.0.0.1", () => listening(undefined)));
  await expectCode("port-taken", start, "svc", "web", "start");
  await new Promise((closed) => stranger.close(closed));

  declare({ services: { web: { command: "exit 5", ports: { http: "web" } } } });
  await expectCode("service-failed", start, "svc", "web", "start");
  expect(await slot.run("task.use")).toMatchObject({ status: "failed", errors: [{ code: "service-failed" }] });
  declare({ services: { web: { command: "sleep 600", ports: { http: "web" }, after: ["task.fail"] } } });
  await expect(start()).rejects.toMatchObject({ code: "service-failed", message: /task.fail failed/ });
  declare({ tasks: { "task.odd": { comand: "true" } } });
  await expectCode("bad-declaration", () => slot.describe(), "ports");
});

test("two projects and two slots of one are at work in one process", async () => {
  const samples = [await sampleProject(), await sampleProject()];
  const [one, other] = await Promise.all(samples.map(({ cwd, env }) => openProject({ cwd, env })));
  const slots = await Promise.all([one.slot(), one.slot({ slot: 1 }), other.slot()]);
  const ports = (await Promise.all(slots.map((slot) => slot.service("web").start()))).map(({ ports }) => ports.http);
  expect(new Set(ports).size).toBe(3);
  for (const port of ports) expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toBe(`hello from ${port}`);
  const records = await Promise.all(slots.map((slot) => slot.run("task.use")));
  expect(records.map(({ status, slot }) => `${status} ${slot}`)).toEqual(["passed 0", "passed 1", "passed 0"]);
  expect([(await one.runs.list()).length, (await other.runs.list()).length]).toEqual([2, 1]);
  expect(await other.checkouts()).toMatchObject([
    { path: samples[1].cwd, isCurrent: true, services: [{ name: "web", slot: 0 }] },
  ]);
  await Promise.all(slots.map((slot) => slot.service("web").stop()));
  for (const { nothingRuns } of samples) await nothingRuns();
});

test("an excluded service is not started, and says so", async () => {
  const { cwd, env } = await sampleProject();
  const slot = await (await openProject({ cwd, env })).slot({ excludeServices: ["web"] });
  expect(await slot.service("web").start()).toMatchObject({ status: "excluded", pid: null });
  expect((await slot.run("task.use")).units).toMatchObject([{ status: "skipped", reason: "service-excluded" }]);
});

test("a program that calls the API keeps its folder, input, output and signals, and ends by itself", async () => {
  const { cwd, node, nothingRuns } = await sampleProject();
  writeFileSync(
    join(cwd, "program.mjs"),
    `import { readFileSync } from "node:fs";
    import { openProject } from ${JSON.stringify(entryPoint)};
    const cwd = process.cwd();
    process.chdir("/");
    const handled = [];
    process.on("newListener", (name) => /^SIG|^uncaught/.test(name) && handled.push(name));
    const project = await openProject({ cwd, env: { ...process.env, NIXFIED_STATE_DIR: "../state/relative" } });
    const slot = await project.slot();
    await slot.run("task.use");
    await slot.run("task.use", { ephemeral: true });
    await slot.service("web").start();
    await slot.service("web").restart();
    await slot.service("web").stop();
    let log = "";
    for await (const { text } of project.runs.logs((await slot.run("task.read")).runId)) log += text;
    console.log(JSON.stringify({ handled, log, input: readFileSync(0, "utf8"), cwd: process.cwd() }));`,
  );
  const stdout = `${JSON.stringify({ handled: [], log: "got <>\n", input: "typed", cwd: "/" })}\n`;
  expect(await node("program.mjs")).toEqual({ exitCode: 0, stdout, stderr: "" });
  expect(existsSync(join(cwd, "../state/relative/v1"))).toBe(true);
  await nothingRuns();
});

test("plain Node can load the libraries behind a TypeScript declaration, .env and the cache", async () => {
  const { cwd, node } = await sampleProject();
  rmSync(join(cwd, "nixfied.config.json"));
  writeFileSync(join(cwd, ".env"), "WHO=the file\n");
  writeFileSync(
    join(cwd, "nixfied.config.ts"),
    `const command: string = 'echo "hello from $WHO"';
    export default { project: { id: "sample" }, tasks: { "task.greet": { command, inputs: ["*.cjs"] } } };`,
  );
  writeFileSync(
    join(cwd, "program.mjs"),
    `import { openProject } from ${JSON.stringify(entryPoint)};
    const project = await openProject({ cwd: process.cwd(), env: process.env });
    const slot = await project.slot();
    for (const force of [false, false, true]) {
      const { runId, units } = await slot.run("greet", { force });
      for await (const { text } of project.runs.logs(runId)) console.log(units[0].cached, text.trim());
    }`,
  );
  const stdout = "false hello from the file\ntrue hello from the file\nfalse hello from the file\n";
  expect(await node("program.mjs")).toEqual({ exitCode: 0, stdout, stderr: "" });
});

test("the manual lists every code with its exit code", () => {
  const rows = readFileSync("docs/api.md", "utf8").matchAll(/^\| `([a-z-]+)` +\| (\d) +\|/gm);
  expect(Object.fromEntries(Array.from(rows, ([, code, exitCode]) => [code, Number(exitCode)]))).toEqual(EXIT_CODE_OF);
});

test("setup runs once, before a run that it is no part of, and its failure has a code and the task's output", async () => {
  const { cwd, env, declare } = await sampleProject(() => ({ setup: { tasks: ["task.read"] } }));
  const slot = await (await openProject({ cwd, env })).slot();
  expect(await slot.setup({ dryRun: true })).toMatchObject({ tasks: [{ id: "task.read", runId: null }] });
  const started = [];
  const { runId } = await slot.run("greet", { args: ["Ada"], onStart: (id) => started.push(id) });
  expect(started).toEqual([runId]);
  expect(await slot.setup()).toEqual({ dryRun: false, from: null, copied: [], cloned: [], tasks: [] });

  declare({ tasks: { "task.read": { command: "echo no network; exit 7" } } });
  const message = expect.stringContaining("no network");
  await expect(slot.setup()).rejects.toMatchObject({ code: "setup-failed", message });
});

test("a slot that is asked for by number is used, although the variables are another checkout's", async () => {
  const { cwd, env } = await sampleProject();
  const stale = { ...env, NIX_ENV: "3", NIXFIED_PROJECT_ROOT: "/another", STATE_DIR: "/state/slots/dev-3/state" };
  const project = await openProject({ cwd, env: stale });
  expect((await (await project.slot()).describe()).slot).toBe(0);
  expect((await (await project.slot({ slot: 3 })).describe()).slot).toBe(3);
});
