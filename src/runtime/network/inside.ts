import { createServer, type Socket } from "node:net";
import type { Variables } from "../../kernel/variables/environment.js";
import { startHelper } from "../helpers.js";
import { Forwarder, type CrossMessage } from "./forwarder.js";
import { NESTING_SOCKET } from "./holder-protocol.js";

/** The main function of the holder's counterpart inside a private network. It ends with the holder. */
export function insideMain(): Promise<void> {
  const forwarder = new Forwarder("inside", (message, socket, done) => process.send?.(message, socket, {}, done));
  process.on("message", (message: CrossMessage, socket) => {
    if ("to" in message) forwarder.take(socket as Socket | undefined, message.to);
    if ("forwards" in message) void forwarder.apply(message.forwards).then((refused) => process.send?.({ refused }));
  });
  if (process.getuid?.() === 0) {
    const startHolder = (starter: Socket): void => {
      startHelper("hold-network", process.env as Variables, starter);
      starter.destroy();
    };
    createServer({ pauseOnConnect: true }, startHolder).listen(NESTING_SOCKET);
  }
  return new Promise((resolve) => (process.connected ? process.once("disconnect", resolve) : resolve()));
}
