import { closeSync } from "node:fs";
import type { Socket } from "node:net";
import { debug, isDebugging } from "../../host/debug.js";
import { UNOWNED_TAG } from "../../host/processes/ownership.js";
import { startTagged } from "../../host/processes/spawn.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { product } from "../product.js";
import type { SlotContext } from "../state/paths.js";
import { openHelpersLog } from "./log.js";

/** The descriptor of a helper's socket to the command that started it. */
export const STARTER_DESCRIPTOR = 3;

/** Picks the few variables that helper processes need. Others, such as NODE_EXTRA_CA_CERTS, would slow their start. */
export function helperEnvironment(context: SlotContext): Variables {
  const kept = ["PATH", "HOME", "NODE_V8_COVERAGE"].flatMap((name) =>
    process.env[name] ? [[name, process.env[name]]] : [],
  );
  return {
    ...Object.fromEntries(kept),
    ...context.inherited,
    ...(isDebugging() && { NIXFIED_DEBUG: "1" }),
    NIXFIED_STATE_DIR: context.stateRoot,
  };
}

/**
 * Starts a helper: a background process that may outlive this one. `starter` becomes its first connection; by default
 * that is a new socket, whose other end is returned.
 */
export function startHelper(kind: "supervisor" | "relays", env: Variables, starter: Socket | "pipe" = "pipe"): Socket {
  const log = openHelpersLog(env.NIXFIED_STATE_DIR as string);
  const { child, exited } = startTagged({
    command: { argv: [process.execPath, product.helper, kind] },
    cwd: "/",
    env,
    ownerTag: UNOWNED_TAG,
    stdio: ["ignore", "ignore", log ?? "ignore", starter],
  });
  if (log !== undefined) closeSync(log);
  debug(`started the helper "${kind}" as pid ${child.pid}`);
  exited.catch(() => undefined); // A failed start closes the socket, which the caller notices.
  child.unref();
  return child.stdio[STARTER_DESCRIPTOR] as Socket;
}
