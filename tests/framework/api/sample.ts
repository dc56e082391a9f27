import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect, onTestFinished } from "vitest";
import { PortBlock } from "../../../steps/support/ports.js";
import { processesOf } from "../../../steps/support/processes.js";

const SERVER = `require("node:http")
  .createServer((_request, response) => response.end("hello from " + process.env.PORT))
  .listen(process.env.PORT, "127.0.0.1", () => console.log("listening"));`;

/** A project with a web server, on ports and a state folder of its own. It is removed when the test ends. */
export async function sampleProject(more: (base: (key: string) => number) => object = () => ({})) {
  const block = await PortBlock.reserve();
  const root = realpathSync(mkdtempSync(join(tmpdir(), "nixfied-api-")));
  const cwd = join(root, "project");
  mkdirSync(cwd);
  const declaration = {
    project: { id: "sample" },
    ports: { web: block.base("web") },
    services: { web: { command: `exec "${process.execPath}" server.cjs`, ports: { http: "web" } } },
    tasks: {
      "task.greet": { command: 'echo "hello $1 from ${WHO-nobody}"', passThroughEnv: ["WHO"] },
      "task.fail": { command: "exit 7" },
      "task.read": { command: 'echo "got <$(cat)>"' },
      "task.forever": { command: "echo waiting; sleep 600" },
      "task.use": { command: "true", requirements: { services: ["web"] } },
    },
    ...more((key) => block.base(key)),
  };
  const declare = (changes: object) =>
    writeFileSync(join(cwd, "nixfied.config.json"), JSON.stringify({ ...declaration, ...changes }));
  declare({});
  writeFileSync(join(cwd, "server.cjs"), SERVER);
  onTestFinished(() => {
    for (const { pid } of processesOf(root)) process.kill(pid, "SIGKILL");
    rmSync(root, { recursive: true, force: true, maxRetries: 5 });
    block.release();
  });
  const env = { PATH: process.env.PATH, HOME: process.env.HOME, NIXFIED_STATE_DIR: join(root, "state") };

  /** Runs Node in the project, with some text waiting on its input. */
  const node = (...args: string[]) =>
    new Promise<{ exitCode: unknown; stdout: string; stderr: string }>((done) => {
      const child = execFile(process.execPath, args, { cwd, env }, (error, stdout, stderr) =>
        done({ exitCode: error?.code ?? error?.signal ?? 0, stdout, stderr }),
      );
      child.stdin.on("error", () => undefined).end("typed");
    });
  return {
    cwd,
    env,
    declare,
    node,
    command: (...args: string[]) => node(resolve("dist/nixfied.cjs"), ...args),
    nothingRuns: () =>
      expect.poll(() => processesOf(root).map(({ commandLine }) => commandLine), { timeout: 60_000 }).toEqual([]),
  };
}

export async function collect<Item>(items: AsyncIterable<Item>) {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}
