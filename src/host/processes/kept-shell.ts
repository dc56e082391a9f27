import type { ChildProcess } from "node:child_process";
import { asciiWord } from "../ascii-word.js";
import { system } from "../system/current.js";
import { canLoseTag } from "./leaders.js";
import { OWNER_VARIABLE } from "./process-table.js";
import { findProgram, machineFolders } from "../programs.js";
import { commandLine, startTagged, type Launch, type Running } from "./spawn.js";

/**
 * Forking Node costs several times what forking a shell does, and more as its heap grows. So a run with many units that
 * have the same variables keeps one shell for each worker, which starts those units one after another.
 */

/**
 * The kept shell reads a command's words, forks, and prints the fork's pid and then its exit code. The fork is in the
 * foreground, because bash makes a background one ignore Ctrl-C. All is on one line, so that bash's messages name line 1.
 */
const SHELL_LOOP = [
  'set +eu; while read -r nixfied_length && read -rN "$nixfied_length" nixfied_words; do eval "set -- $nixfied_words"',
  `(export ${OWNER_VARIABLE}=$1; ${system.tagCopy.shellCode()} echo "$BASHPID"; exec </dev/null >"$2" 2>>"$3"; eval "$4")`,
  'echo "exit $?"; done',
].join("; ");

let setsid: string | undefined;
const findSetsid = (): string | undefined => (setsid ??= findProgram(["setsid"], machineFolders()));

/** Returns the code that the kept shell's fork runs. The command gets what Node would give it: a bash in a new session. */
function codeFor(launch: Launch): string {
  const words = [findSetsid() ?? "setsid", ...commandLine({ ...launch, networkPrefix: [] }, true)];
  return `export SHELL; exec ${words.map(asciiWord).join(" ")}`;
}

/** How often the same variables must have been used before a shell pays for itself. */
const USES_BEFORE_SHARING = 16;

class KeptShell {
  readonly gone: Promise<unknown>;
  private readonly child: ChildProcess;
  private onLine: (line: string | undefined) => void = () => undefined;

  constructor({ env, networkPrefix }: Launch, ownerTag: string) {
    const command = { script: SHELL_LOOP, name: "nixfied-kept-shell", args: [] };
    const { child, exited } = startTagged({
      command,
      cwd: "/",
      env,
      networkPrefix,
      ownerTag,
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

  start(ownerTag: string, code: string, [stdout, stderr]: [string, string]): Running {
    const words = [ownerTag, stdout, stderr, code].map(asciiWord).join(" ");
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

export class KeptShellPool {
  private readonly ownerTag: string;
  private readonly uses = new WeakMap<object, number>();
  private readonly all = new Set<KeptShell>();
  private idle: { env: object; shell: KeptShell }[] = [];

  constructor(ownerTag: string) {
    this.ownerTag = ownerTag;
  }

  /** Counts one more command with these variables, and tells whether a kept shell is now the faster way to start it. */
  isWorthwhile(env: Launch["env"]): boolean {
    const uses = (this.uses.get(env) ?? 0) + 1;
    this.uses.set(env, uses);
    if (uses <= USES_BEFORE_SHARING || canLoseTag()) return false;
    // The kept shell itself would act on these variables.
    return findSetsid() !== undefined && !["BASH_ENV", "SHELLOPTS", "TMOUT"].some((name) => name in env);
  }

  /** The command gets no input, and writes to these two named pipes. */
  start(launch: Launch, outputs: [string, string]): Running {
    const { env } = launch;
    const index = this.idle.findIndex((entry) => entry.env === env && entry.shell.isAlive);
    // If no idle shell has these variables, replace one that has others, so that there are never more shells than
    // workers.
    const [entry] = this.idle.splice(Math.max(index, 0), 1);
    if (index < 0) entry?.shell.dismiss();
    const shell = index >= 0 && entry !== undefined ? entry.shell : new KeptShell(launch, this.ownerTag);
    this.all.add(shell);
    const running = shell.start(launch.ownerTag, codeFor(launch), outputs);
    const release = (): void => void this.idle.push({ env, shell });
    running.exited.then(release, release);
    return running;
  }

  async close(): Promise<void> {
    for (const shell of this.all) shell.dismiss();
    await Promise.all([...this.all].map(({ gone }) => gone));
  }
}
