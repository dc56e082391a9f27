// A browser uses one connection for many tabs, so the checkout is chosen anew for each request.
import { createServer, STATUS_CODES, type IncomingMessage, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { errorCode } from "../../../host/files.js";
import { MAX_HEADER_BYTES, passRequest, passUpgrade } from "../../../host/network/http-forwarding.js";
import { isBrowserRequest, type Choice } from "../../../kernel/network/outside.js";
import { logCrash } from "../../helpers/log.js";
import type { OutsideRoute } from "../route.js";
import { chooseFor, focusAmong, type Visitor } from "./clues.js";
import { listPage, listText } from "./list-page.js";
import { checkoutsBehind, noAnswerFrom, reasonFor, sentenceOf, type Reason } from "./reasons.js";
import { sayAndClose } from "./refusals.js";

const LOOPBACK_NAME = /^((.+\.)?localhost\.?|127\.[\d.]+|\[::1\])$/;

function hostnameIn(url: string | undefined): string | undefined {
  return url !== undefined && URL.canParse(url) ? new URL(url).hostname : undefined;
}

const hostOf = ({ headers: { host } }: IncomingMessage): string | undefined => host?.replace(/:\d*$/, "").toLowerCase();
const pathOf = ({ url = "" }: IncomingMessage): string => (url.startsWith("/") ? url : "/");

/** Answers on a socket for which Node has no response object. */
function answerAndClose(socket: Socket, status: number, sentence: string): void {
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nContent-Type: text/plain; charset=utf-8\r\nConnection: close`;
  sayAndClose(socket, `${head}\r\nContent-Length: ${Buffer.byteLength(sentence) + 1}\r\n\r\n${sentence}\n`);
}

/** Serves the HTTP requests that callers from outside send to one usual port. */
export class HttpDoor {
  private readonly port: number;
  private readonly routes: () => OutsideRoute[];
  private readonly visitors = new WeakMap<Socket, Visitor>();
  /** The number of requests on each connection that have no whole answer yet. */
  private readonly underWay = new WeakMap<Socket, number>();
  // The time limits are left to the application's own server.
  private readonly server = createServer({ maxHeaderSize: MAX_HEADER_BYTES, requestTimeout: 0, keepAliveTimeout: 0 });

  constructor(port: number, routes: () => OutsideRoute[]) {
    this.port = port;
    this.routes = routes;
    this.server.on("request", (request, response) => this.guarded(request, () => this.answer(request, response)));
    this.server.on("upgrade", (request, _socket, rest) => this.guarded(request, () => this.upgrade(request, rest)));
    this.server.on("clientError", (error, socket) => this.refuseMalformed(error, socket as Socket));
  }

  /** Takes over a paused connection. `opening` is what has been read of it. */
  take(socket: Socket, opening: Buffer, visitor: Visitor): void {
    this.visitors.set(socket, visitor);
    socket.unshift(opening);
    this.server.emit("connection", socket);
    socket.resume();
  }

  /** One request must never end the relay, which serves every checkout. */
  private guarded({ socket }: IncomingMessage, work: () => void): void {
    try {
      work();
    } catch (error) {
      logCrash(error);
      socket.destroy();
    }
  }

  private choose(request: IncomingMessage, routes: OutsideRoute[]): Choice<OutsideRoute> {
    const { headers } = request;
    const visitor = this.visitorOf(request);
    const names = { host: hostOf(request), origin: hostnameIn(headers.origin), referer: hostnameIn(headers.referer) };
    return chooseFor(visitor, routes, names, visitor.isBrowser || isBrowserRequest(headers));
  }

  private visitorOf({ socket }: IncomingMessage): Visitor {
    return this.visitors.get(socket) as Visitor;
  }

  private answer(request: IncomingMessage, response: ServerResponse): void {
    const { socket, headers } = request;
    const count = (change: number): void => void this.underWay.set(socket, (this.underWay.get(socket) ?? 0) + change);
    count(1);
    response.on("close", () => count(-1));
    const routes = this.routes();
    const choice = this.choose(request, routes);
    if (!("offer" in choice)) return this.refuse(request, response, reasonFor(choice, this.visitorOf(request), routes));
    const { offer, wish } = choice;
    // A link to the plain address would lose its checkout with the next click, so the tab goes to the named address.
    if (wish.by === "page" && headers["sec-fetch-mode"] === "navigate" && focusAmong(routes) !== offer.checkoutDir) {
      const location = `http://${offer.host}:${this.port}${pathOf(request)}`;
      return void response.writeHead(307, { location, "cache-control": "no-store" }).end();
    }
    passRequest(request, response, offer.server, () =>
      this.guarded(request, () => this.refuse(request, response, noAnswerFrom(offer))),
    );
  }

  private upgrade(request: IncomingMessage, rest: Buffer): void {
    const routes = this.routes();
    const choice = this.choose(request, routes);
    const refuse = (reason: Reason): void =>
      answerAndClose(request.socket, reason.status, this.sentenceFor(request, reason));
    if (!("offer" in choice)) return refuse(reasonFor(choice, this.visitorOf(request), routes));
    void passUpgrade(request, rest, choice.offer.server).then(
      (isPassed) => isPassed || refuse(noAnswerFrom(choice.offer)),
    );
  }

  /** Any site can make its own name lead to this machine. Such a site learns nothing of the checkouts. */
  private isLocal(request: IncomingMessage): boolean {
    return LOOPBACK_NAME.test(hostOf(request) ?? "localhost");
  }

  private sentenceFor(request: IncomingMessage, reason: Reason): string {
    const text = "no checkout serves this host name. Use localhost to see why";
    return sentenceOf(this.port, this.isLocal(request) ? reason : { text });
  }

  private refuse(request: IncomingMessage, response: ServerResponse, reason: Reason): void {
    const sentence = this.sentenceFor(request, reason);
    const checkouts = this.isLocal(request) ? checkoutsBehind(this.routes()) : [];
    const isPage = request.headers.accept?.includes("text/html") === true;
    response.writeHead(reason.status, {
      "content-type": `${isPage ? "text/html" : "text/plain"}; charset=utf-8`,
      "cache-control": "no-store",
      "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'",
      "x-content-type-options": "nosniff",
    });
    request.resume();
    response.end(
      isPage ? listPage(sentence, checkouts, this.port, pathOf(request)) : listText(sentence, checkouts, this.port),
    );
  }

  private refuseMalformed(error: Error, socket: Socket): void {
    if (socket.writableEnded) return; // The rest of a request that has been refused.
    // Words of ours must not land in the middle of an application's answer.
    if (!socket.writable || this.underWay.get(socket)) return void socket.destroy();
    const isTooLarge = errorCode(error) === "HPE_HEADER_OVERFLOW";
    const text = isTooLarge
      ? `the request's headers are larger than ${MAX_HEADER_BYTES / 1024} KiB. Deleting this site's cookies may help`
      : `the request is not valid HTTP (${error.message})`;
    answerAndClose(socket, isTooLarge ? 431 : 400, sentenceOf(this.port, { text }));
  }
}
