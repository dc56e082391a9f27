import { Socket } from "node:net";
import { UNOWNED_TAG } from "../host/ownership.js";
import { startTagged } from "../host/spawn.js";
import type { Variables } from "../kernel/environment.js";
import { product } from "./product.js";
import type { SlotContext } from "./state/paths.js";

/** The descriptor on which a helper hears the command that started it. */
const STARTER_DESCRIPTOR = 3;

/** What our own helpers need of the environment. NODE_EXTRA_CA_CERTS, for one, would slow their start. */
export function helperEnvironment(context: SlotContext): Variables {
  const kept = ["PATH", "HOME", "NODE_V8_COVERAGE"].flatMap((name) =>
    process.env[name] ? [[name, process.env[name]]] : [],
  );
  return { ...Object.fromEntries(kept), ...context.inherited, NIXFIED_STATE_DIR: context.stateRoot };
}

/** Starts one of the runtime's background processes, which may outlive this one. `starter` is to be its first connection. */
export function startHelper(
  role: "keep" | "relay" | "hold-network",
  env: Variables,
  starter: Socket | "pipe" = "pipe",
): Socket {
  const { child, exited } = startTagged({
    command: { argv: [process.execPath, product.helper, role] },
    cwd: "/",
    env,
    ownerTag: UNOWNED_TAG,
    stdio: ["ignore", "ignore", "ignore", starter],
  });
  exited.catch(() => undefined); // Its socket closes, and is dealt with there.
  child.unref();
  return child.stdio[STARTER_DESCRIPTOR] as Socket;
}

/** In a helper: the other end of what `startHelper` returns. */
export const starterSocket = (): Socket => new Socket({ fd: STARTER_DESCRIPTOR });
