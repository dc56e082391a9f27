import { setMaxListeners } from "node:events";
import { Socket } from "node:net";
import { debug } from "../../host/debug.js";
import { isText, oneOf, withFields } from "../../kernel/shapes.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { TakenAddress } from "./address.js";
import { Caller, type Answer, type Op } from "./caller.js";
import { logCrash } from "./log.js";
import type { Join } from "./protocol.js";
import { STARTER_DESCRIPTOR } from "./start.js";

/**
 * One job of a helper process, such as keeping a service. It takes over the connection that asked for it, and ends early
 * when `stopping` aborts. It returns the connections that are still open.
 */
export type Role = (first: Caller, stopping: AbortSignal) => Promise<Caller[]>;

/** What a caller sends when it joins a helper process. */
export interface RoleRequest {
  role: string;
  /** The process takes these from its first caller, because it may have been started by somebody else. */
  variables: Variables;
}

/** Runs a helper process, in which callers start these roles. Returns when the last role has ended. */
export function serveRoles(roles: Record<string, Role>, adopt: (variables: Variables) => void): Promise<void> {
  return new Promise((finish) => {
    const stopping = new AbortController();
    setMaxListeners(0, stopping.signal);
    let address: TakenAddress | undefined;
    let running = 0;
    let hasEnded = false;

    /** The last connections close with this process, so that a command which waits for them knows that it is gone. */
    async function endRole(callers: Caller[]): Promise<void> {
      if (--running > 0) return void callers.forEach((caller) => void caller.hangUp());
      hasEnded = true;
      debug("ends, because nothing needs it");
      address?.release();
      await Promise.all(callers.map((caller) => caller.flush()));
      finish();
    }

    async function join({ point, request }: Join<RoleRequest>, caller: Caller): Promise<Answer> {
      if (hasEnded || stopping.signal.aborted) return { isTaken: true };
      if (address === undefined) {
        adopt(request.variables);
        address = TakenAddress.take(point);
        if (address === undefined) return { isTaken: true };
        await address.listen(admit);
      }
      debug(`takes the role ${request.role}`);
      running++;
      withRole.add(caller);
      void (roles[request.role] as Role)(caller, stopping.signal)
        .catch((error: unknown) => {
          logCrash(error);
          return [caller];
        })
        .then(endRole);
      return { state: { pid: process.pid } };
    }

    const withRole = new WeakSet<Caller>();
    const request = withFields({ role: oneOf(...Object.keys(roles)), variables: withFields({}) });
    const ops: Record<string, Op> = { join: { fits: withFields({ point: isText, request }), handle: join } };

    function admit(socket: Socket): Caller {
      const caller = new Caller(socket, ops);
      void caller.left.then(() => (withRole.has(caller) ? undefined : caller.hangUp()));
      return caller;
    }

    for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, () => stopping.abort());
    const starter = admit(new Socket({ fd: STARTER_DESCRIPTOR }));
    void starter.left.then(() => {
      if (withRole.has(starter)) return;
      address?.release();
      finish();
    });
  });
}
