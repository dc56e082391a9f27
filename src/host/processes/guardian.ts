import { ownBeacon } from "./beacon.js";
import { UNOWNED_TAG } from "./ownership.js";
import { startTagged } from "./spawn.js";

export interface Guardian {
  dismiss(): Promise<void>;
}

/**
 * Starts a shell that waits for input that never comes. If this process dies without dismissing it, the operating
 * system closes that input, and the shell runs `argv`. It keeps our beacon open, so that no other pid namespace
 * takes over before it has stopped our processes.
 */
export function startGuardian(argv: string[], env: Record<string, string>): Guardian {
  const { child, exited } = startTagged({
    command: { script: 'read -r _ || exec "$@"', name: "nixfied-guardian", args: argv },
    cwd: "/",
    env,
    ownerTag: UNOWNED_TAG,
    stdio: ["pipe", "ignore", "ignore", ownBeacon()?.descriptor ?? "ignore"],
  });
  const gone = exited.catch(() => undefined);
  return {
    async dismiss() {
      child.kill("SIGKILL");
      await gone;
    },
  };
}
