import { readlinkSync, readSync } from "node:fs";
import { UNOWNED_TAG } from "./ownership.js";
import { openEnds, type PipeEnds } from "./pipes.js";
import { isLinux } from "./process-table.js";
import { startTagged } from "./spawn.js";
import { pauseSync } from "./wait.js";

export interface Guardian {
  /** Two real pipes, once, where they can be had. They spare a short run the start of `mkfifo`. */
  takePipes(): PipeEnds[];
  dismiss(): Promise<void>;
}

/** Since bash 5.1 a here-string is a pipe. A line on the input says that both were taken. */
const SCRIPT = 'exec 8<<<"" 9<<<"" ||:; read -r _ && exec 8<&- 9<&- && read -r _ || exec "$@"';
const START_WAIT_MS = 20;

function pipesHeldBy(pid: number): PipeEnds[] {
  const paths = [8, 9].map((descriptor) => `/proc/${pid}/fd/${descriptor}`);
  for (const deadline = Date.now() + START_WAIT_MS; Date.now() < deadline; pauseSync(0.2)) {
    try {
      if (!paths.every((path) => readlinkSync(path).startsWith("pipe:"))) break;
      const pipes = paths.map(openEnds);
      for (const { readEnd } of pipes) readSync(readEnd, Buffer.alloc(1)); // The here-string's newline.
      return pipes;
    } catch {
      // The shell is still starting.
    }
  }
  return [];
}

/** A sleeping shell that runs `argv` if this process dies without dismissing it: the kernel then closes its input. */
export function startGuardian(argv: string[], env: Record<string, string>): Guardian {
  const { child, exited } = startTagged({
    command: { script: SCRIPT, name: "nixfied-guardian", args: argv },
    cwd: "/",
    env,
    ownerTag: UNOWNED_TAG,
    stdio: ["pipe", "ignore", "ignore"],
  });
  const gone = exited.catch(() => undefined);
  let hasPipes = isLinux;
  return {
    takePipes() {
      if (!hasPipes || child.pid === undefined) return [];
      hasPipes = false;
      const pipes = pipesHeldBy(child.pid);
      child.stdin?.on("error", () => undefined).write("\n");
      return pipes;
    },
    dismiss: async () => {
      child.kill("SIGKILL");
      await gone;
    },
  };
}
