import { createServer, type Socket } from "node:net";
import { listListeners } from "../../host/network/listeners.js";
import { setRedirects } from "../../host/network/redirects.js";
import { planRedirects, type Forward } from "../../kernel/network/forwards.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { NESTING_SOCKET } from "../helpers/enter.js";
import { startHelper } from "../helpers/start.js";
import { Forwarder, type CrossMessage } from "./forwarder.js";

/** The main function of the supervisor's counterpart inside a private network. It ends with that network. */
export function insideMain(): Promise<void> {
  const forwarder = new Forwarder("inside", (message, socket, done) => process.send?.(message, socket, {}, done));
  let redirected = "[]";
  let mayRedirect = true;
  const apply = async (forwards: Forward[]): Promise<void> => {
    const refused = await forwarder.apply(forwards);
    const kept = forwards.filter((forward) => !refused.some((refusal) => refusal.forward === forward));
    const redirects = mayRedirect ? planRedirects(kept, listListeners()) : [];
    if (mayRedirect && JSON.stringify(redirects) !== redirected) {
      if (await setRedirects(redirects)) redirected = JSON.stringify(redirects);
      // Where the first try fails, all would. The listeners carry the connections instead.
      else mayRedirect = redirected !== "[]";
    }
    process.send?.({ refused });
  };
  process.on("message", (message: CrossMessage, socket) => {
    if ("to" in message) forwarder.take(socket as Socket | undefined, message.to);
    if ("forwards" in message) void apply(message.forwards);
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
