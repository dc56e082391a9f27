import { closeSync, openSync } from "node:fs";
import { connect, createServer, type Server, type Socket } from "node:net";
import { basename, dirname } from "node:path";
import { errorCode, removeFile } from "../files.js";
import { isLinux } from "../processes/process-table.js";

/**
 * A socket's path is limited to about a hundred bytes, so this connects by a short path through its folder. `connect`
 * resolves the path before it returns, so the folder is needed only during the call.
 */
function dial(path: string): Socket {
  // A name in Linux's abstract namespace has no folder.
  if (path.startsWith("\0")) return connect(path);
  if (isLinux) {
    const folder = openSync(dirname(path), "r");
    const socket = connect(`/proc/self/fd/${folder}/${basename(path)}`);
    closeSync(folder);
    return socket;
  }
  const back = process.cwd();
  process.chdir(dirname(path));
  const socket = connect(basename(path));
  process.chdir(back);
  return socket;
}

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
