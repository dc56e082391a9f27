import { createServer, type Socket } from "node:net";
import type { Variables } from "../../kernel/variables/environment.js";
import { NESTING_SOCKET } from "../helpers/enter.js";
import { startHelper } from "../helpers/start.js";
import { Forwarder, type CrossMessage } from "./forwarder.js";

/** The main function of the supervisor's counterpart inside a private network. It ends with that network. */
export function insideMain(): Promise<void> {
  const forwarder = new Forwarder("inside", (message, socket, done) => process.send?.(message, socket, {}, done));
  process.on("message", (message: CrossMessage, socket) => {
    if ("to" in message) forwarder.take(socket as Socket | undefined, message.to);
    if ("forwards" in message) void forwarder.apply(message.forwards).then((refused) => process.send?.({ refused }));
  });
  if (process.getuid?.() === 0) {
    const startSupervisor = (starter: Socket): void => {
      startHelper("supervisor", process.env as Variables, starter);
      starter.destroy();
    };
    createServer({ pauseOnConnect: true }, startSupervisor).listen(NESTING_SOCKET);
  }
  return new Promise((resolve) => (process.connected ? process.once("disconnect", resolve) : resolve()));
}
