import { Socket } from "node:net";
import { UNOWNED_TAG } from "../host/processes/ownership.js";
import { startTagged } from "../host/processes/spawn.js";
import type { Variables } from "../kernel/variables/environment.js";
import { product } from "./product.js";
import type { SlotContext } from "./state/paths.js";

/** The descriptor of a helper's socket to the command that started it. */
const STARTER_DESCRIPTOR = 3;

/** Picks the few variables that helper processes need. Others, such as NODE_EXTRA_CA_CERTS, would slow their start. */
export function helperEnvironment(context: SlotContext): Variables {
  const kept = ["PATH", "HOME", "NODE_V8_COVERAGE"].flatMap((name) =>
    process.env[name] ? [[name, process.env[name]]] : [],
  );
  return { ...Object.fromEntries(kept), ...context.inherited, NIXFIED_STATE_DIR: context.stateRoot };
}

/**
 * Starts a helper: a background process that may outlive this one. `starter` becomes its first connection; by default
 * that is a new socket, whose other end is returned.
 */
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
  exited.catch(() => undefined); // A failed start closes the socket, which the caller notices.
  child.unref();
  return child.stdio[STARTER_DESCRIPTOR] as Socket;
}

/** Called in a helper, opens its end of the socket that `startHelper` returns. */
export const starterSocket = (): Socket => new Socket({ fd: STARTER_DESCRIPTOR });
