import { Socket } from "node:net";
import { NOBODYS_MARK } from "../host/ownership.js";
import { startMarked } from "../host/spawn.js";
import type { Variables } from "../kernel/environment.js";
import type { Place } from "./place.js";
import { product } from "./product.js";

/** The descriptor on which a helper hears the command that started it. */
const STARTER_DESCRIPTOR = 3;

/** What our own helpers need of the environment. NODE_EXTRA_CA_CERTS, for one, would slow their start. */
export function helperEnvironment(place: Place): Variables {
  const kept = ["PATH", "HOME", "NODE_V8_COVERAGE"].flatMap((name) =>
    process.env[name] ? [[name, process.env[name]]] : [],
  );
  return { ...Object.fromEntries(kept), ...place.inherited, NIXFIED_STATE_DIR: place.stateRoot };
}

/** Starts one of the runtime's background processes, which may outlive this one. `starter` is to be its first connection. */
export function startHelper(
  role: "keep" | "relay" | "hold-network",
  env: Variables,
  starter: Socket | "pipe" = "pipe",
): Socket {
  const { child, exited } = startMarked({
    command: { argv: [process.execPath, product.helper, role] },
    cwd: "/",
    env,
    mark: NOBODYS_MARK,
    stdio: ["ignore", "ignore", "ignore", starter],
  });
  exited.catch(() => undefined); // Its socket closes, and is dealt with there.
  child.unref();
  return child.stdio[STARTER_DESCRIPTOR] as Socket;
}

/** In a helper: the other end of what `startHelper` returns. */
export const starterSocket = (): Socket => new Socket({ fd: STARTER_DESCRIPTOR });
