import { lackOfGateway } from "../../host/network/gateway.js";
import { obstacleToNamespaces } from "../../host/network/namespaces.js";

/** Why `auto` gives `routed` here. Without a gateway, `private` would cut tasks off from other hosts unasked. */
export function whyNotPrivate(): string | undefined {
  return obstacleToNamespaces() ?? lackOfGateway();
}
