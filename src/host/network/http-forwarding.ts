// Passes HTTP requests on one at a time, with their headers as they came.
import {
  Agent,
  request as startRequest,
  type ClientRequestArgs,
  type IncomingMessage,
  type ServerResponse,
} from "node:http";
import type { Socket } from "node:net";
import { dial, splice } from "./forwarding.js";

interface Server {
  host: string;
  port: number;
}

export const MAX_HEADER_BYTES = 256 * 1024;

/** These describe one connection, so the caller's connection gets its own. */
const OF_ONE_CONNECTION = /^(connection|keep-alive|transfer-encoding)$/i;

class DiallingAgent extends Agent {
  override createConnection(
    server: ClientRequestArgs,
    done?: (error: Error | null, socket: Socket) => void,
  ): undefined {
    void dial(server.host as string, server.port as number).then((socket) => {
      if (socket === undefined) return done?.(new Error("nothing listens"), undefined as never);
      // An idle connection must close when the server ends it, or it would be used again.
      socket.allowHalfOpen = false;
      done?.(null, socket);
    });
  }
}

const FRESH_CONNECTIONS = new DiallingAgent();
const agents = new WeakMap<Socket, Agent>();

/** A caller's connections to servers close with its own, as they would if it had dialled them itself. */
function agentOf(caller: Socket): Agent {
  const known = agents.get(caller);
  if (known !== undefined) return known;
  const agent = new DiallingAgent({ keepAlive: true });
  agents.set(caller, agent);
  caller.once("close", () => agent.destroy());
  return agent;
}

function passAnswer(answer: IncomingMessage, response: ServerResponse): void {
  const { rawHeaders } = answer;
  const headers = rawHeaders.filter((_, at) => !OF_ONE_CONNECTION.test(rawHeaders[at - (at % 2)] as string));
  response.sendDate = false;
  response.writeHead(answer.statusCode as number, answer.statusMessage, headers);
  // A stream of events may have nothing to say for a while.
  if (answer.headers["content-length"] === undefined) response.flushHeaders();
  answer.on("end", () => response.addTrailers(answer.trailers as Record<string, string>));
  answer.on("error", () => response.destroy()).pipe(response);
}

/** Passes a request to a server, and its answer back. `onNoAnswer` is called if the caller has got nothing yet. */
export function passRequest(
  request: IncomingMessage,
  response: ServerResponse,
  server: Server,
  onNoAnswer: () => void,
): void {
  const { method, url: path, rawHeaders } = request;
  const hasBody = "content-length" in request.headers || "transfer-encoding" in request.headers;
  const isReading = method === "GET" || method === "HEAD" || method === "OPTIONS";
  // A server may close an idle connection just as it is used again. So only a request that can be repeated uses one.
  const agent = isReading && !hasBody ? agentOf(request.socket) : FRESH_CONNECTIONS;
  const headers = isReading || hasBody ? rawHeaders : [...rawHeaders, "Content-Length", "0"];
  const options = { ...server, method, path, agent, maxHeaderSize: MAX_HEADER_BYTES, insecureHTTPParser: true };
  const passed = startRequest({ ...options, headers: headers as never });
  let hasAnswer = false;
  passed.on("response", (answer) => {
    hasAnswer = true;
    try {
      passAnswer(answer, response);
    } catch {
      response.destroy(); // Node refuses to send a header or a status that is not valid.
    }
  });
  passed.on("error", () => {
    if (hasAnswer || response.destroyed) return;
    if (passed.reusedSocket) passRequest(request, response, server, onNoAnswer);
    else onNoAnswer();
  });
  response.on("close", () => (response.writableFinished && request.complete) || passed.destroy());
  if (hasBody) request.pipe(passed);
  else passed.end();
}

/** Passes a request for a WebSocket on, and then all that follows it. Returns false if the server is not there. */
export async function passUpgrade(request: IncomingMessage, rest: Buffer, { host, port }: Server): Promise<boolean> {
  const server = await dial(host, port);
  if (server === undefined) return false;
  const { method, url, httpVersion, rawHeaders, socket } = request;
  const headers = rawHeaders.map((text, at) => (at % 2 === 0 ? `${text}: ` : `${text}\r\n`));
  server.write(`${method} ${url} HTTP/${httpVersion}\r\n${headers.join("")}\r\n`, "latin1");
  server.write(rest);
  splice(socket, server);
  return true;
}
