import { spawn, type ChildProcess, type StdioOptions } from "node:child_process";
import { constants } from "node:os";
import { asciiWord } from "../ascii-word.js";
import { bash } from "../bash.js";
import { debug, isDebugging } from "../debug.js";
import { system } from "../system/current.js";
import { recordLeader } from "./leaders.js";
import { OWNER_VARIABLE } from "./process-table.js";

export interface Launch {
  /** A bash script with its `$0` and arguments, or a program with its arguments. */
  command: { script: string; name: string; args: string[] } | { argv: string[] };
  cwd: string;
  env: Record<string, string>;
  ownerTag: string;
  /** The folder of the session that owns the command. Where a process can lose its tag, the command is recorded there. */
  sessionDir?: string;
  umask?: string;
  /** Stay in this process's group, which a command needs to use the terminal. Otherwise it leads a new session. */
  keepTerminal?: boolean;
  /** A program that runs the command and keeps its pid, such as a tracer. */
  wrapper?: string[];
  /** The command prefix that enters the slot's private network. Entering it changes the working folder to `/`. */
  networkPrefix?: string[];
}

export interface Started {
  child: ChildProcess;
  /** The exit code, or 128 + N after signal N. Rejects if the command could not be started. */
  exited: Promise<number>;
}

/** A running command, which is either this process's child or a kept shell's. */
export interface Running extends Pick<Started, "exited"> {
  /** Undefined until it is known to have started. */
  pid: number | undefined;
  hasExited: boolean;
}

export function exitOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve, reject) => {
    child.once("error", reject);
    child.once("exit", (code, signal) => {
      resolve(signal === null ? (code ?? 1) : 128 + constants.signals[signal]);
    });
  });
}

/** Returns bash code that moves a shell to `cwd`, and sets PWD, OLDPWD and SHLVL as if it had been started there. */
function movingTo({ cwd, env }: Pick<Launch, "cwd" | "env">): string {
  const [folder, pwd, oldPwd] = [cwd, env.PWD ?? "", env.OLDPWD ?? ""].map(asciiWord);
  const level = /^\d{1,3}$/.test(env.SHLVL ?? "") ? Number(env.SHLVL) + 1 : 1;
  return (
    `cd -P -- ${folder}||exit;[[ ${pwd} != /* || ! ${pwd} -ef . ]]||PWD=${pwd};SHLVL=${level};` +
    `unset OLDPWD;export OLDPWD;[[ ! -d ${oldPwd} ]]||OLDPWD=${oldPwd};`
  );
}

/** The program and the arguments that run a command. */
export function commandLine(launch: Launch, beginsElsewhere = (launch.networkPrefix ?? []).length > 0): string[] {
  const { command, umask, env, wrapper = [], networkPrefix = [] } = launch;
  // The prelude goes on the script's first line, so that the line numbers in bash's errors stay right.
  const prelude =
    system.tagCopy.shellCode(launch.sessionDir) +
    (beginsElsewhere ? movingTo(launch) : "") +
    (umask === undefined ? "" : `umask ${umask};`) +
    (env.SHELL === undefined ? "export -n SHELL;" : "");
  const words =
    "argv" in command
      ? ["-c", `${prelude}exec -- "$@"`, "nixfied", ...command.argv]
      : ["-euo", "pipefail", "-c", `${prelude} ${command.script}`, command.name, ...command.args];
  // Without --norc, bash reads ~/.bashrc when its input is a socket.
  return [...networkPrefix, ...wrapper, bash(), "--norc", ...words];
}

/** Starts a command with an owner tag, by which every process that it starts can be found later. */
export function startTagged(launch: Launch & { stdio: StdioOptions }): Started {
  const { cwd, env, ownerTag, stdio, keepTerminal, sessionDir } = launch;
  const [program, ...args] = commandLine(launch);
  // Without SHELL, bash looks up the user's account at every start, which is slow. The prelude hides it again.
  const variables = { SHELL: bash(), ...env, [OWNER_VARIABLE]: ownerTag };
  const child = spawn(program as string, args, { cwd, env: variables, stdio, detached: !keepTerminal });
  const exited = exitOf(child);
  if (sessionDir !== undefined && child.pid !== undefined)
    recordLeader(sessionDir, { ownerTag, pid: child.pid, exited, sharesOurGroup: keepTerminal === true });
  if (isDebugging()) {
    const name = "argv" in launch.command ? launch.command.argv[0] : launch.command.name;
    debug(`started ${name} as pid ${child.pid}, in ${cwd}`);
    const tell = (outcome: unknown): void => debug(`pid ${child.pid} (${name}) ended: ${String(outcome)}`);
    exited.then(tell, tell);
  }
  return { child, exited };
}

export function asRunning({ child, exited }: Started): Running {
  return {
    pid: child.pid,
    exited,
    get hasExited() {
      return child.exitCode !== null || child.signalCode !== null;
    },
  };
}

/** The group of a command that leads one, for as long as that number cannot mean another. */
export function groupOf(started: Started): number | undefined {
  const { pid, hasExited } = asRunning(started);
  return hasExited ? undefined : pid;
}

const MAX_KEPT_OUTPUT = 64_000;

/** Waits for a command with piped output, and keeps the end of that output. */
export async function collect(
  { child, exited }: Started,
  input?: string,
): Promise<{ exitCode: number; output: string }> {
  let output = "";
  const keep = (chunk: Buffer): void => void (output = (output + chunk.toString("utf8")).slice(-MAX_KEPT_OUTPUT));
  child.stdout?.on("data", keep);
  child.stderr?.on("data", keep);
  child.stdin?.on("error", () => undefined).end(input);
  const closed = new Promise((resolve) => child.once("close", resolve));
  const exitCode = await exited;
  // A background child may hold the pipes open.
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([closed, new Promise((resolve) => (timer = setTimeout(() => setImmediate(resolve), 25)))]);
  clearTimeout(timer);
  child.stdout?.destroy();
  child.stderr?.destroy();
  return { exitCode, output };
}
