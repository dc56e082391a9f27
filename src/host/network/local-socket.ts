import { closeSync, openSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { basename, dirname } from "node:path";
import { errorCode } from "../files.js";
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

/** Splits at newlines only. `readline` would also split at U+2028, which JSON leaves as it is. */
export function onLines(stream: NodeJS.ReadableStream, take: (line: string) => void): void {
  let pending = "";
  stream.setEncoding("utf8").on("data", (text: string) => {
    const lines = (pending + text).split("\n");
    pending = lines.pop() as string;
    for (const line of lines) take(line);
  });
}

export function onJsonLines<Message>(stream: NodeJS.ReadableStream, take: (message: Message) => void): void {
  onLines(stream, (line) => take(JSON.parse(line) as Message));
}

export function sendJsonLine(stream: NodeJS.WritableStream, message: object): void {
  if (stream.writable) stream.write(`${JSON.stringify(message)}\n`);
}
