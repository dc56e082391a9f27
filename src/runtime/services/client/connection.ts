import { mayBeAlive } from "../../../host/processes/liveness.js";
import { until } from "../../../host/wait.js";
import { Connection } from "../../helpers/connection.js";
import type { KeeperState, Request, StartRequest } from "./protocol.js";
import { connectToKeeper, refuseFromElsewhere } from "./reach.js";

/** A connection to a service's keeper, which is a part of the slot's supervisor. */
export class KeeperConnection extends Connection<Request | StartRequest, KeeperState> {
  /** Undefined if the service has no keeper. Exits 3 if it has one in another pid namespace that cannot be asked. */
  static async to(serviceDir: string): Promise<KeeperConnection | undefined> {
    const socket = await connectToKeeper(serviceDir);
    return socket && new KeeperConnection(socket);
  }

  override async ask(request: Request | StartRequest): Promise<KeeperState | undefined> {
    if (this.state !== undefined && request.op !== "start") refuseFromElsewhere(request, this.state);
    return super.ask(request);
  }

  /** Waits until the keeper, and with it the server, is gone. */
  async gone(): Promise<void> {
    await this.closed;
    // An earlier release's keeper was a process of its own, which hung up a moment before it ended.
    if (!this.state?.sharesProcess) await until(() => !mayBeAlive(this.state?.keeper), 5000);
  }
}

/** Connects, sends one request and disconnects. Returns undefined if the service has no keeper. */
export async function askKeeper(serviceDir: string, request: Request): Promise<KeeperState | undefined> {
  const connection = await KeeperConnection.to(serviceDir);
  try {
    return await connection?.ask(request);
  } finally {
    connection?.close();
  }
}
