import { stoppedExitCode } from "../../api/controls.js";
import { serveUi } from "../../ui/server.js";
import type { Handler } from "../invocation.js";

export const ui: Handler = (invocation) =>
  invocation.stoppable(async ({ stop }) => {
    const { loader, terminal, json } = invocation;
    const stopped = new Promise<void>((resolve) => stop.onRequest(resolve));
    const { url, close } = await serveUi(loader.caller);
    terminal.keepsStdoutClear = true;
    terminal.note("INFO", "open this address, and keep it to yourself. Ctrl-C ends the page, and nothing else.");
    terminal.print(json ? JSON.stringify({ version: 1, url }) : url);
    await stopped;
    await close();
    return stoppedExitCode(stop) ?? 0;
  });
