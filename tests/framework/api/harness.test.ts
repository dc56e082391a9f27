import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { sampleProject } from "./sample.js";

const entryPoint = createRequire(import.meta.url).resolve("nixfied/harness");

/** Runs a suite in a process of its own, and returns what it has printed as JSON. */
async function runSuite({ cwd, node, nothingRuns }, body: string) {
  writeFileSync(join(cwd, "suite.mjs"), `import { openSlot } from ${JSON.stringify(entryPoint)};\n${body}`);
  const { exitCode, stdout, stderr } = await node("suite.mjs");
  expect(exitCode, stderr).toBe(0);
  await nothingRuns();
  return JSON.parse(stdout);
}

test("the API and another runtime's command give a suite the same results", async () => {
  const workflows = {
    "workflow.ci": { units: { greet: { taskId: "task.greet" }, fail: { taskId: "task.fail", needs: ["greet"] } } },
  };
  const sample = await sampleProject(() => ({ workflows }));
  const other = [
    "sh",
    "-c",
    `echo "$1" >>calls; exec "${process.execPath}" "${resolve("dist/nixfied.cjs")}" "$@"`,
    "sh",
  ];
  const printed = await runSuite(
    sample,
    `const general = (text) => text.replace(/runs.\\S+|[0-9a-f]{12}|[\\d.]+m?s\\b/g, "*");
    const refusal = ({ name, code, exitCode, message }) => ({ name, code, exitCode, message });
    async function exercise(options) {
      const slot = await openSlot({ ...options, setup: ["task.use"] });
      const { status, output } = await slot.runWorkflow("workflow.ci", { args: ["Ada"] });
      const errors = [await slot.runTask("task.gret").catch(refusal), await slot.start("wbe").catch(refusal)];
      await slot.stop("web");
      const logs = await slot.logs();
      await slot.dispose();
      return { status, output: general(output), errors, isLogged: logs.web.includes("listening") };
    }
    console.log(JSON.stringify([await exercise({}), await exercise({ runtime: ${JSON.stringify(other)} })]));`,
  );
  const [own, others] = printed;
  expect(own).toEqual(others);
  expect(own).toMatchObject({ status: "failed", isLogged: true });
  expect(own.output).toContain("[greet] hello Ada");
  expect(own.errors.map(({ code }) => code)).toEqual(["unknown-task", "unknown-service"]);
  expect(readFileSync(join(sample.cwd, "calls"), "utf8").split("\n")).toEqual(
    expect.arrayContaining(["open-slot", "run-task", "run-workflow", "svc"]),
  );
});

test("disposing of a slot stops a run that the suite has left going, and not the suite", async () => {
  const printed = await runSuite(
    await sampleProject(),
    `const slot = await openSlot();
    const running = slot.runTask("task.forever");
    while (!(await slot.command("runs")).stdout.includes("running"));
    await slot.dispose();
    console.log(JSON.stringify((await running).status));`,
  );
  expect(printed).toBe("canceled");
});

test("a slot works while the suite has stopped the clock", async () => {
  const printed = await runSuite(
    await sampleProject(),
    `import { mock } from "node:test";
    const slot = await openSlot();
    mock.timers.enable();
    await slot.start("web");
    const { status } = await slot.runTask("task.use");
    await slot.stop("web");
    await slot.dispose();
    console.log(JSON.stringify(status));`,
  );
  expect(printed).toBe("passed");
});

test("a warning of the slot's holder reaches the suite's console once, from either runtime", async () => {
  const stranger = createServer();
  onTestFinished(() => void stranger.close());
  const sample = await sampleProject((base) => {
    stranger.listen(base("usual"), "127.0.0.1");
    return { usualPorts: { web: [base("usual")] } };
  });
  const runtime = [process.execPath, resolve("dist/nixfied.cjs")];
  const printed = await runSuite(
    sample,
    `const heard = [];
    for (const options of [{}, { runtime: ${JSON.stringify(runtime)} }]) {
      const lines = [];
      console.warn = (line) => lines.push(line);
      await (await openSlot(options)).dispose();
      heard.push(lines);
    }
    console.log(JSON.stringify(heard));`,
  );
  const warning = expect.stringMatching(new RegExp(`^WARN: .*${stranger.address().port}`));
  expect(printed).toEqual([[warning], [warning]]);
});
