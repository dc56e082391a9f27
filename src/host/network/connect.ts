import { connect, type Socket } from "node:net";
import { errorCode } from "../files.js";

const MAX_ANSWER_BYTES = 4_000_000;

function dial(host: string, port: number, signal: AbortSignal | undefined): Promise<Socket> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const socket = connect({ host, port, autoSelectFamily: true, noDelay: true });
    const abort = (): void => void socket.destroy(signal?.reason as Error);
    signal?.addEventListener("abort", abort);
    socket.once("close", () => signal?.removeEventListener("abort", abort));
    socket.on("error", reject).once("connect", () => {
      // If nobody listens on a port in the system's ephemeral range, the socket can connect to itself.
      if (socket.localPort !== port || socket.localAddress !== socket.remoteAddress) resolve(socket);
      else socket.destroy(Object.assign(new Error("connection refused"), { code: "ECONNREFUSED" }));
    });
  });
}

/** Closes the socket if the peer sends too much. It wraps `push`, because a `data` listener would consume the data. */
function limitAnswer(socket: Socket): Socket {
  const push = socket.push.bind(socket);
  socket.push = (chunk: Buffer | null): boolean => {
    if (socket.bytesRead <= MAX_ANSWER_BYTES) return push(chunk);
    socket.destroy(new Error(`answered with more than ${MAX_ANSWER_BYTES} bytes`));
    return false;
  };
  return socket;
}

/** Opens a socket that closes when the signal aborts. For loopback it tries IPv4 first, and then IPv6. */
export async function openSocket(
  { host, port }: { host: string; port: number },
  signal?: AbortSignal,
  takesLongAnswers = false,
): Promise<Socket> {
  const limit = takesLongAnswers ? (socket: Socket) => socket : limitAnswer;
  const isLoopback = host === "127.0.0.1" || host === "localhost";
  try {
    return limit(await dial(isLoopback ? "127.0.0.1" : host, port, signal));
  } catch (error) {
    if (!isLoopback || errorCode(error) !== "ECONNREFUSED") throw error;
    return limit(await dial("::1", port, signal).catch(() => Promise.reject(error as Error)));
  }
}
