import type { ChildProcess } from "node:child_process";
import { MARKING } from "./ownership.js";
import { isLinux, MARK_VARIABLE } from "./process-table.js";
import { asciiWord, commandLine, startMarked, type Launch, type Running } from "./spawn.js";

/**
 * Forking Node costs several times what forking a shell does, and more as its heap grows. So a run of many like units
 * keeps a shell for each worker, which has their variables and starts them one after another.
 */

/**
 * Job control is on for the fork alone: the command leads a group, and `wait` does not return when it is paused. All is
 * on one line, which is the line that bash's messages name.
 */
const SERVER = [
  'set +eu; while read -r nixfied_length && read -rN "$nixfied_length" nixfied_words; do eval "set -- $nixfied_words"',
  `set -m; (export ${MARK_VARIABLE}=$1; ${MARKING} echo "$BASHPID"; cd -- "$2" || exit; unset OLDPWD`,
  'exec </dev/null >"$3" 2>>"$4"; eval "$5") & set +m; wait "$!"; echo "exit $?"; done',
].join("; ");

export interface SharedLaunch extends Launch {
  /** The script cannot tell which shell process runs it. */
  isPlain: boolean;
}

/** As in make, a plain line is not worth the start of another shell. */
function codeFor(launch: SharedLaunch): string {
  const { command, isPlain, umask } = launch;
  if ("argv" in command || !isPlain)
    return `export SHELL; exec ${commandLine({ ...launch, entrance: [] })
      .map(asciiWord)
      .join(" ")}`;
  const masking = umask === undefined ? "" : `umask ${umask};`;
  return `BASH_ARGV0=${asciiWord(command.name)}; ${masking} set -eu; ${command.script}`;
}

/** How often the same variables must have been used before a shell pays for itself. */
const USES_BEFORE_SHARING = 16;

class Spawner {
  readonly gone: Promise<unknown>;
  private readonly child: ChildProcess;
  private onLine: (line: string | undefined) => void = () => undefined;

  constructor({ env, entrance }: Launch, mark: string) {
    const command = { script: SERVER, name: "nixfied-spawner", args: [] };
    const { child, exited } = startMarked({
      command,
      cwd: "/",
      env,
      entrance,
      mark,
      stdio: ["pipe", "pipe", "ignore"],
    });
    this.child = child;
    this.gone = exited.catch(() => undefined).then(() => this.onLine(undefined));
    child.stdin?.on("error", () => undefined);
    // Each line is one short write, so none arrives in parts.
    child.stdout?.setEncoding("latin1").on("data", (text: string) => {
      for (const line of text.slice(0, -1).split("\n")) this.onLine(line);
    });
  }

  get isAlive(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  start(launch: SharedLaunch, [stdout, stderr]: [string, string]): Running {
    const words = [launch.mark, launch.cwd, stdout, stderr, codeFor(launch)].map(asciiWord).join(" ");
    this.child.stdin?.write(`${words.length}\n${words}`);
    const running: Running = {
      pid: undefined,
      hasExited: false,
      exited: new Promise((resolve, reject) => {
        this.onLine = (line) => {
          running.hasExited = line === undefined || line.startsWith("exit");
          if (line === undefined) reject(new Error("the shell that started a unit was killed"));
          else if (running.hasExited) resolve(Number(line.slice("exit".length)));
          else running.pid = Number(line);
        };
      }),
    };
    return running;
  }

  dismiss(): void {
    this.child.kill("SIGKILL");
  }
}

export class SpawnerPool {
  private readonly mark: string;
  private readonly uses = new WeakMap<object, number>();
  private readonly all = new Set<Spawner>();
  private idle: { env: object; spawner: Spawner }[] = [];

  constructor(mark: string) {
    this.mark = mark;
  }

  /** Counts a use of these very variables, and tells whether `start` is now the faster way. */
  isWorthwhile(env: Launch["env"]): boolean {
    const uses = (this.uses.get(env) ?? 0) + 1;
    this.uses.set(env, uses);
    // The shell itself would act on these.
    return isLinux && uses > USES_BEFORE_SHARING && !["BASH_ENV", "SHELLOPTS", "TMOUT"].some((name) => name in env);
  }

  /** The command gets no input, and writes to these two named pipes. */
  start(launch: SharedLaunch, outputs: [string, string]): Running {
    const { env } = launch;
    const index = this.idle.findIndex((entry) => entry.env === env && entry.spawner.isAlive);
    // One for other variables makes way, so that there are never more shells than workers.
    const [entry] = this.idle.splice(Math.max(index, 0), 1);
    if (index < 0) entry?.spawner.dismiss();
    const spawner = index >= 0 && entry !== undefined ? entry.spawner : new Spawner(launch, this.mark);
    this.all.add(spawner);
    const running = spawner.start(launch, outputs);
    const release = (): void => void this.idle.push({ env, spawner });
    running.exited.then(release, release);
    return running;
  }

  async close(): Promise<void> {
    for (const spawner of this.all) spawner.dismiss();
    await Promise.all([...this.all].map(({ gone }) => gone));
  }
}
