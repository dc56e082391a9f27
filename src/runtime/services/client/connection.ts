import type { Socket } from "node:net";
import { mayBeAlive } from "../../../host/processes/liveness.js";
import { until } from "../../../host/wait.js";
import { onReplies, sendRequest, type KeeperState, type Request } from "./protocol.js";
import { connectToKeeper, refuseFromElsewhere } from "./reach.js";

/** A connection to a service's keeper. */
export class KeeperConnection {
  /** The latest state that the keeper sent. */
  state: KeeperState | undefined;
  private isClosed = false;
  private answers = 0;
  private asked = 0;
  private readonly socket: Socket;
  private readonly watchers = new Set<() => void>();

  constructor(socket: Socket) {
    this.socket = socket;
    const wake = (): void => [...this.watchers].forEach((watcher) => watcher());
    onReplies(socket, ({ state, isAnswer }) => {
      this.state = state;
      if (isAnswer) this.answers++;
      wake();
    });
    socket.on("error", () => undefined);
    socket.on("close", () => {
      this.isClosed = true;
      wake();
    });
  }

  /** Undefined if the service has no keeper. Exits 3 if it has one in another pid namespace that cannot be asked. */
  static async to(serviceDir: string): Promise<KeeperConnection | undefined> {
    const socket = await connectToKeeper(serviceDir);
    return socket && new KeeperConnection(socket);
  }

  /** Waits for a state that passes the test. Returns undefined if the connection closes first. */
  when(fits: (state: KeeperState) => boolean): Promise<KeeperState | undefined> {
    return new Promise((resolve) => {
      const check = (): void => {
        const found = this.state !== undefined && fits(this.state);
        if (!found && !this.isClosed) return;
        this.watchers.delete(check);
        resolve(found ? this.state : undefined);
      };
      this.watchers.add(check);
      check();
    });
  }

  ask(request: Request): Promise<KeeperState | undefined> {
    if (this.state !== undefined) refuseFromElsewhere(request, this.state);
    const turn = ++this.asked;
    sendRequest(this.socket, request);
    return this.when(() => this.answers >= turn);
  }

  /** Waits until the keeper, and with it the server, is gone. */
  async gone(): Promise<void> {
    await this.when(() => false);
    if (!this.state?.isInProcess) await until(() => !mayBeAlive(this.state?.keeper), 5000);
  }

  close(): void {
    this.socket.destroy();
  }
}

/** Connects, sends one request and disconnects. Returns undefined if the service has no keeper. */
export async function askKeeper(serviceDir: string, request: Request): Promise<KeeperState | undefined> {
  const connection = await KeeperConnection.to(serviceDir);
  const state = await connection?.ask(request);
  connection?.close();
  return state;
}
