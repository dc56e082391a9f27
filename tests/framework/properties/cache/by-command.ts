import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { CachedWorld, type Outcomes, type Run } from "./world.js";

const NIXFIED = fileURLToPath(new URL("../../../../dist/nixfied.cjs", import.meta.url));

interface Unit {
  taskId: string;
  status: string;
  exitCode: number;
  cached?: boolean;
  log: string;
}

/** Runs the built command, with the rows in a real PostgreSQL. */
export class CommandWorld extends CachedWorld {
  private nixfied(...args: string[]) {
    const { PATH, HOME } = process.env;
    const env = { PATH, HOME, NIXFIED_STATE_DIR: this.state, NIX_ENV: String(this.slot), CC: this.compiler };
    const { status, stdout, stderr } = spawnSync(process.execPath, [NIXFIED, ...args], {
      cwd: this.root,
      env,
      encoding: "utf8",
    });
    if (status !== 0 && status !== 1) throw new Error(stderr);
    return stdout;
  }

  override rows(): string[] {
    return JSON.parse(this.nixfied("run-task", "list-rows"));
  }

  protected override dropRows() {
    this.nixfied("run-task", "drop-rows");
  }

  override async run({ target, hasFreshData, isForced }: Run): Promise<Outcomes> {
    const flags = [...(hasFreshData ? ["--fresh-data"] : []), ...(isForced ? ["--force"] : [])];
    const command = target === "all" ? "run-workflow" : "run-task";
    const { units } = JSON.parse(this.nixfied(command, target, "--json", ...flags)) as { units: Unit[] };
    const ended = units.filter(({ status }) => status === "passed" || status === "failed");
    this.hits += ended.filter(({ cached }) => cached).length;
    return Object.fromEntries(
      ended.map(({ taskId, exitCode, log }) => [taskId, { exitCode, log: readFileSync(log, "utf8") }]),
    );
  }
}
