import { ownBeacon } from "./beacon.js";
import { UNOWNED_TAG } from "./ownership.js";
import { startTagged, type Started } from "./spawn.js";

/**
 * Reads lines of a number and a duty, where a number alone takes that duty back. When its input ends, it runs its
 * arguments with the duties that are left.
 */
const SCRIPT =
  'while read -r n duty; do duties[n]=$duty; [ -n "$duty" ] || unset "duties[n]"; done; exec "$@" "${duties[@]}"';

/**
 * A shell that waits on its input. If this process dies, the operating system closes that input, and the shell starts
 * the clean-up. It keeps our beacon open, so that no other pid namespace takes over before that is done.
 */
class Guardian {
  readonly duties = new Set<number>();
  private readonly shell: Started;
  readonly gone: Promise<unknown>;

  constructor(argv: string[], env: Record<string, string>) {
    this.shell = startTagged({
      command: { script: SCRIPT, name: "nixfied-guardian", args: argv },
      cwd: "/",
      env,
      ownerTag: UNOWNED_TAG,
      stdio: ["pipe", "ignore", "ignore", ownBeacon()?.descriptor ?? "ignore"],
    });
    this.shell.child.stdin?.on("error", () => undefined);
    this.gone = this.shell.exited.catch(() => undefined);
  }

  tell(number: number, duty: string): void {
    this.shell.child.stdin?.write(`${number} ${duty}\n`);
  }

  kill(): void {
    this.shell.child.kill("SIGKILL");
  }
}

/** All duties with the same program and variables share one guardian. */
const guardians = new Map<string, Guardian>();
let lastNumber = 0;

/**
 * Has `argv` run with `duty` as a further argument if this process dies. `duty` must be one line. Returns a function
 * that takes the duty back.
 */
export function guard(argv: string[], env: Record<string, string>, duty: string): () => Promise<void> {
  const key = JSON.stringify([argv, env]);
  const guardian = guardians.get(key) ?? new Guardian(argv, env);
  const forget = (): void => void (guardians.get(key) === guardian && guardians.delete(key));
  if (!guardians.has(key)) void guardian.gone.then(forget);
  guardians.set(key, guardian);
  const number = ++lastNumber;
  guardian.duties.add(number);
  guardian.tell(number, duty);
  return async () => {
    guardian.duties.delete(number);
    if (guardian.duties.size > 0) return guardian.tell(number, "");
    forget();
    guardian.kill();
    await guardian.gone;
  };
}
