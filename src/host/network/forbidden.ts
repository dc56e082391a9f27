import { createServer, type ListenOptions } from "node:net";
import { errorCode } from "../files.js";
import { uniqueWord } from "../random.js";

/** A sandbox answers with EPERM. Any other failure has a cause of its own, which the real attempt then names. */
function isForbiddenToListen(where: ListenOptions): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().on("error", (error) => resolve(errorCode(error) === "EPERM"));
    server.listen(where, () => server.close(() => resolve(false)));
  });
}

/** Tries to listen, and names the kind of socket that is forbidden. */
export async function whyNoListening(): Promise<"tcp" | "unix" | undefined> {
  if (await isForbiddenToListen({ host: "127.0.0.1", port: 0 })) return "tcp";
  // A socket's path must be short, which one below TMPDIR need not be.
  return (await isForbiddenToListen({ path: `/tmp/nixfied-probe-${uniqueWord()}` })) ? "unix" : undefined;
}
