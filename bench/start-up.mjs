import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { callerEnvironment, miseEnvironment, outputOf, peerProgram, writeFiles } from "./programs.mjs";

const COMMAND = "echo done";
/** About as many processes as a desktop has. */
const CROWD = 400;
const DECLARATION = { project: { id: "bench" }, tasks: { "task.nothing": { command: COMMAND } } };

/** A task that does nothing but show that it ran. @param {import("./compare.mjs").Bench} bench */
export default async function measure({ nixfied, folder, compare }) {
  writeFiles(folder, {
    "json/nixfied.config.json": DECLARATION,
    "ts/nixfied.config.ts": `import { defineProject } from "nixfied";\nexport default defineProject(${JSON.stringify(DECLARATION)});`,
    "peers/package.json": { scripts: { nothing: COMMAND, wired: "wireit" }, wireit: { wired: { command: COMMAND } } },
    "peers/mise.toml": `[tasks.nothing]\nrun = "${COMMAND}"\n`,
    "peers/justfile": `nothing:\n  @${COMMAND}\n`,
  });
  /** @param {string} project @param {string[]} argv @param {NodeJS.ProcessEnv} [env] @returns {() => void} */
  const side = (project, argv, env) => () => assert.match(outputOf(argv, join(folder, project), env), /^done$/m);
  const wireitBin = join(peerProgram("wireit"), "../../../.bin");
  const work = "a task that does nothing";
  /** @param {string} peer @param {NodeJS.ProcessEnv} env */
  async function againstNode(peer, env) {
    const { node, ...languages } = await compare(
      {
        JSON: side("json", [process.execPath, nixfied, "nothing"], env),
        TypeScript: side("ts", [process.execPath, nixfied, "nothing"], env),
        node: () => void outputOf([process.execPath, "-e", "0"], folder, env),
      },
      60,
    );
    return Object.entries(languages).map(([name, oursMs]) => ({
      work: `${work}, ${name}`,
      peer,
      oursMs,
      peerMs: node,
    }));
  }
  async function amongIdleProcesses() {
    const idle = Array.from({ length: CROWD }, () => spawn("sleep", ["600"], { stdio: "ignore" }));
    const rows = againstNode(`node -e 0, among ${CROWD} processes`, {});
    await rows.finally(() => Promise.all(idle.map((child) => child.kill() && once(child, "exit"))));
    return (await rows).slice(0, 1);
  }
  const { NODE_EXTRA_CA_CERTS } = callerEnvironment;
  const rows = [
    ...(await againstNode("node -e 0", {})),
    ...(await amongIdleProcesses()),
    ...(NODE_EXTRA_CA_CERTS ? await againstNode("node -e 0, both with extra CAs", { NODE_EXTRA_CA_CERTS }) : []),
  ];
  const { ours, ...peers } = await compare(
    {
      ours: side("json", [process.execPath, nixfied, "nothing"]),
      "npm run": side("peers", ["npm", "run", "--silent", "nothing"]),
      wireit: side("peers", ["npm", "run", "--silent", "wired"], { PATH: `${wireitBin}:${process.env.PATH}` }),
      mise: side("peers", [peerProgram("mise"), "run", "nothing"], miseEnvironment(folder)),
      just: side("peers", [peerProgram("just"), "nothing"]),
    },
    10,
  );
  return [
    ...rows,
    ...Object.entries(peers).map(([peer, peerMs]) => ({ work: `${work}, JSON`, peer, oursMs: ours, peerMs })),
  ];
}
