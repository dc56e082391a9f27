import type { Socket } from "node:net";
import { dial, hangUp, splice } from "../../../host/network/forwarding.js";
import { openingOf, type Opening } from "../../../kernel/network/opening.js";
import { logCrash } from "../../helpers/log.js";
import type { OutsideRoute } from "../route.js";
import { chooseFor, type Visitor } from "./clues.js";
import { HttpDoor } from "./http-door.js";
import { noAnswerFrom, reasonFor, sentenceOf, type Reason } from "./reasons.js";
import { refuseIn } from "./refusals.js";

/** How long a client has to speak first, before its server is asked whether it has a greeting. */
const FIRST_WORD_MS = 30;
/** How long a client that has no server may stay silent, before it is taken to wait for a greeting. */
const SILENCE_MS = 3000;
const MYSQL_PORT = 3306;

/** The start of a conversation. `greeter` is the server, if that spoke first. */
interface FirstWords {
  opening: Opening;
  bytes: Buffer;
  greeter?: Socket;
}

/** Serves the callers from outside on one usual port. */
export class Door {
  private readonly port: number;
  private readonly routes: () => OutsideRoute[];
  private readonly http: HttpDoor;

  constructor(port: number, routes: () => OutsideRoute[]) {
    this.port = port;
    this.routes = routes;
    this.http = new HttpDoor(port, routes);
  }

  /** `onDropped` is called if the caller's data goes nowhere, and the caller may not read why. */
  take(socket: Socket, visitor: Visitor, onDropped: () => void): void {
    this.serve(socket, visitor, onDropped).catch((error: unknown) => {
      logCrash(error);
      hangUp(socket);
    });
  }

  private runs(preset: string): boolean {
    return this.routes().some((route) => route.preset === preset);
  }

  private async serve(socket: Socket, visitor: Visitor, onDropped: () => void): Promise<void> {
    const { opening, bytes, greeter } = await this.firstWords(socket, visitor);
    if (greeter !== undefined) return splice(socket, greeter);
    if (socket.destroyed || (socket.readableEnded && bytes.length === 0)) return void socket.destroy();
    if (opening.protocol === "http") return this.http.take(socket, bytes, visitor);
    const routes = this.routes();
    const choice = chooseFor(visitor, routes, { host: opening.protocol === "tls" ? opening.serverName : undefined });
    if (!("offer" in choice)) {
      if (bytes.length > 0 && visitor.kind === "unseen") onDropped();
      return this.refuse(socket, { opening, bytes }, reasonFor(choice, visitor, routes));
    }
    const server = await dial(choice.offer.server.host, choice.offer.server.port);
    if (server === undefined) return this.refuse(socket, { opening, bytes }, noAnswerFrom(choice.offer));
    server.write(bytes);
    splice(socket, server);
  }

  /**
   * Waits until one side has spoken. A client of HTTP may connect long before it names its checkout, and one of MySQL or
   * SMTP says nothing until it is greeted. So a silent client's likely server is dialled too, and dropped if it is not first.
   */
  private firstWords(socket: Socket, visitor: Visitor): Promise<FirstWords> {
    return new Promise((resolve, reject) => {
      let bytes = Buffer.alloc(0);
      let likely: Socket | undefined;
      let isOver = false;
      const finish = (greeter?: Socket): void => {
        if (isOver) return;
        isOver = true;
        clearTimeout(timer);
        socket.pause().off("data", onData).off("end", onEnd).off("close", onEnd);
        if (greeter === undefined) likely?.destroy();
        else greeter.write(bytes);
        resolve({ opening: openingOf(bytes), bytes, greeter });
      };
      const onEnd = (): void => finish();
      const onData = (more: Buffer): void => {
        bytes = Buffer.concat([bytes, more]);
        if (openingOf(bytes).protocol !== "unknown") finish();
      };
      const askServer = async (): Promise<void> => {
        const choice = chooseFor(visitor, this.routes());
        const server = "offer" in choice ? await dial(choice.offer.server.host, choice.offer.server.port) : undefined;
        if (isOver) return void server?.destroy();
        if (server === undefined) return void (timer = setTimeout(onEnd, this.isMysql() ? 0 : SILENCE_MS));
        likely = server.once("readable", () => finish(server)).once("close", onEnd);
      };
      const wait = this.isMysql() ? 0 : FIRST_WORD_MS;
      let timer = visitor.isBrowser ? undefined : setTimeout(() => askServer().catch(reject), wait);
      socket.on("data", onData).on("end", onEnd).on("close", onEnd).resume();
    });
  }

  private isMysql(): boolean {
    return this.port === MYSQL_PORT || this.runs("mysql");
  }

  private refuse(socket: Socket, { opening: { protocol }, bytes }: FirstWords, reason: Reason): void {
    const sentence = sentenceOf(this.port, reason);
    if (protocol === "tls") return hangUp(socket);
    if (protocol === "postgres" || protocol === "redis") return refuseIn(protocol, socket, sentence, bytes);
    refuseIn(this.isMysql() ? "mysql" : this.runs("redis") ? "redis" : "text", socket, sentence, bytes);
  }
}
