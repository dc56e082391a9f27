import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const PROGRAM = fileURLToPath(new URL("../../../dist/nixfied.cjs", import.meta.url));
const SERVER = "require('node:net').createServer((socket) => socket.destroy()).listen(process.env.PORT, '127.0.0.1')";
/** A Mac has no `setsid`. There a job still gets a group of its own. */
const DETACHED_SLEEP = process.platform === "linux" ? "setsid sleep 600 &" : "bash -mc 'sleep 600 &';";

function declaration(ports) {
  const database = { requirements: { services: ["postgres"] } };
  return {
    project: { id: "faults" },
    ports,
    env: { LEDGER: "${NIXFIED_STATE_DIR}/../ledger" },
    services: {
      postgres: { settings: { password: "same", setup: "psql -qc 'create table orders (id text)'" } },
      api: { command: `${DETACHED_SLEEP} node -e "${SERVER}"`, ports: { http: "api" }, needs: ["postgres"] },
    },
    tasks: {
      order: {
        ...database,
        command: `for n in 1 2 3; do
          psql -qc "insert into orders values ('$NIXFIED_RUN_ID-$n')"
          echo "$STATE_DIR $NIXFIED_RUN_ID-$n" >>"$LEDGER"
        done`,
      },
      stray: { command: `${DETACHED_SLEEP} env -i sleep 600 & seq 20000`, requirements: { services: ["api"] } },
      // Every slot has the same login, so only the network mode keeps this from another slot's server.
      "task.usual": {
        requirements: { services: ["postgres", "api"] },
        command: `for n in 1 2 3 4 5; do
          reached=$(psql -p ${ports.postgres} -Atc 'show port')
          echo "$PGPORT $reached" >>"$LEDGER.usual"
        done`,
      },
      "task.note": {
        command: `cd "$STATE_DIR"; [ -e note ] || { touch {1..300}; echo "$NIXFIED_RUN_ID" >note; }; cat note`,
      },
      "task.orders": { ...database, command: `echo "$STATE_DIR"; psql -Atc 'select id from orders'` },
    },
    workflows: { "workflow.ci.all": { units: { order: { taskId: "order" }, stray: { taskId: "stray" } } } },
  };
}

/** Two checkouts of a project with PostgreSQL, a server that needs it, and tasks that leave children behind. */
export class Shop {
  root = realpathSync(mkdtempSync(join(tmpdir(), "nixfied-faults-")));
  state = join(this.root, "state");
  tmp = join(this.root, "tmp");
  /** A line for each row whose commit was acknowledged. */
  ledger = join(this.root, "ledger");

  constructor(ports) {
    for (const folder of ["main", "worktree", "tmp"]) mkdirSync(join(this.root, folder));
    for (const checkout of ["main", "worktree"])
      writeFileSync(join(this.root, checkout, "nixfied.config.json"), JSON.stringify(declaration(ports)));
  }

  /** The network mode of the commands that start from now on. */
  network = "shared";

  start(checkout: string, slot: string, ...words: string[]) {
    const { PATH, HOME } = process.env;
    const env = {
      PATH,
      HOME,
      NIX_ENV: slot,
      NIXFIED_NETWORK: this.network,
      NIXFIED_STATE_DIR: this.state,
      TMPDIR: this.tmp,
    };
    const child = spawn(process.execPath, [PROGRAM, ...words], { cwd: join(this.root, checkout), env, detached: true });
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"]) child[stream].on("data", (chunk) => (output[stream] += chunk));
    const ended = new Promise((resolve) => child.on("close", (code, signal) => resolve({ code, signal, ...output })));
    return { child, ended };
  }

  async output(checkout: string, slot: string, ...words: string[]): Promise<string> {
    const { code, stdout, stderr } = await this.start(checkout, slot, ...words).ended;
    if (code !== 0) throw new Error(`${words.join(" ")} exited with ${code}: ${stderr}`);
    return stdout;
  }
}
