import { connect, createServer, type Server, type Socket } from "node:net";
import { basename, dirname } from "node:path";
import { errorCode, removeFile } from "../files.js";
import { system } from "../system/current.js";

/** A name in Linux's abstract namespace begins with NUL, and has no folder. */
const dial = (path: string): Socket => (path.startsWith("\0") ? connect(path) : system.dial(path));

/** Undefined if nobody listens there. */
export async function connectLocal(path: string): Promise<Socket | undefined> {
  try {
    const socket = dial(path);
    await new Promise((resolve, reject) => socket.once("connect", resolve).on("error", reject));
    return socket;
  } catch (error) {
    if (["ENOENT", "ECONNREFUSED", "ECONNRESET"].includes(errorCode(error) ?? "")) return undefined;
    throw error;
  }
}

/**
 * Listens on a socket file, in place of one that is there. Call it only in a helper, since it changes the working folder
 * for a moment to give the socket a short path. Closing the server leaves the file.
 */
export function listenLocal(path: string, accept: (socket: Socket) => void): Promise<Server> {
  removeFile(path);
  const server = createServer({ allowHalfOpen: true }, accept);
  return new Promise((resolve, reject) => {
    process.chdir(dirname(path));
    server.on("error", reject).listen(`./${basename(path)}`, () => resolve(server));
    process.chdir("/");
  });
}

/** A longer line is cut, so that a sender who never ends one cannot use up the memory. */
const MAX_LINE = 64_000_000;

/** Splits at newlines only. `readline` would also split at U+2028, which JSON leaves as it is. */
export function onLines(stream: NodeJS.ReadableStream, take: (line: string) => void): void {
  let pending = "";
  stream.setEncoding("utf8").on("data", (text: string) => {
    const lines = text.split("\n");
    lines[0] = pending + lines[0];
    pending = (lines.pop() as string).slice(0, MAX_LINE);
    for (const line of lines) take(line);
  });
}
